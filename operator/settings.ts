/** Every environment variable that the operator reads. The chart sets them. */
import { hostname } from 'node:os';
import { z } from 'zod';
import { InvalidSpecError } from './api/rule.ts';
import { parseShape } from './api/shape.ts';

const schema = z.object({
  PARZEN_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
  PARZEN_PORT: z.coerce.number().int().min(0).max(65_535).default(8080),
  /** The Deployment's name, and the Lease's. */
  PARZEN_NAME: z.string().default('parzen'),
  /** Stays the same when the container restarts, so that a restarted leader need not wait for its own lease to expire. */
  PARZEN_POD_UID: z.string().default(String(process.pid)),
  /** Comma-separated. Empty for the whole cluster. */
  PARZEN_NAMESPACES: z.string().default(''),
});

export interface Settings {
  logLevel: string;
  port: number;
  name: string;
  identity: string;
  namespaces: string[];
}

export function readSettings(env: NodeJS.ProcessEnv): Settings {
  const { value, problems } = parseShape(schema, { ...env }, []);
  if (!value) throw new InvalidSpecError(problems);
  return {
    logLevel: value.PARZEN_LOG_LEVEL,
    port: value.PARZEN_PORT,
    name: value.PARZEN_NAME,
    identity: `${hostname()}_${value.PARZEN_POD_UID}`,
    namespaces: value.PARZEN_NAMESPACES.split(',').filter(Boolean),
  };
}
