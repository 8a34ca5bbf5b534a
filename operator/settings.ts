/** Every environment variable that the operator reads, besides MLflow's own. The chart sets them. */
import { hostname } from 'node:os';
import { z } from 'zod';
import { parseShape } from './api/schema/parse.ts';
import { InvalidSpecError } from './api/schema/rule.ts';
import { templateSchema } from './api/trial/container.ts';
import type { TrialDefaults } from './controller/admission/defaults.ts';
import { mlflowServerFrom, type MlflowServer } from './telemetry/mlflow/client.ts';

function parseJson(text: string, context: z.RefinementCtx): unknown {
  try {
    return JSON.parse(text);
  } catch {
    context.addIssue('must be a pod template, as JSON');
    return z.NEVER;
  }
}

const schema = z.object({
  PARZEN_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
  PARZEN_PORT: z.coerce.number().int().min(0).max(65_535).default(8080),
  /** The Deployment's name, and the Lease's. */
  PARZEN_NAME: z.string().default('parzen'),
  /**
   * Part of the leader's identity. It stays the same when the container restarts, so that a restarted leader need not
   * wait for its own lease to expire.
   */
  PARZEN_POD_UID: z.string().default(String(process.pid)),
  /** The operator's own image. */
  PARZEN_IMAGE: z.string().default(''),
  /** The defaults for every job's pod template, as JSON. */
  PARZEN_TRIAL_DEFAULTS: z.string().transform(parseJson).pipe(templateSchema).default({}),
  /** A mirror of Docker Hub's `python`. */
  PARZEN_PYTHON_IMAGE: z.string().default(''),
  /** The namespaces to watch, separated by commas. Empty for the whole cluster. */
  PARZEN_NAMESPACES: z.string().default(''),
  /** The namespaces whose jobs may use the MLflow server, and so its credentials, separated by commas. `*` for all. */
  PARZEN_MLFLOW_NAMESPACES: z.string().default('*'),
});

export interface Settings {
  logLevel: string;
  port: number;
  name: string;
  identity: string;
  image: string;
  defaults: TrialDefaults;
  namespaces: string[];
  mlflow: { server: MlflowServer | undefined; namespaces: string[] };
}

export function readSettings(env: NodeJS.ProcessEnv): Settings {
  const { value, problems } = parseShape(schema, { ...env }, []);
  if (!value) throw new InvalidSpecError(problems);
  return {
    logLevel: value.PARZEN_LOG_LEVEL,
    port: value.PARZEN_PORT,
    name: value.PARZEN_NAME,
    image: value.PARZEN_IMAGE,
    defaults: { template: value.PARZEN_TRIAL_DEFAULTS, pythonImage: value.PARZEN_PYTHON_IMAGE },
    identity: `${hostname()}_${value.PARZEN_POD_UID}`,
    namespaces: value.PARZEN_NAMESPACES.split(',').filter(Boolean),
    mlflow: { server: mlflowServerFrom(env), namespaces: value.PARZEN_MLFLOW_NAMESPACES.split(',') },
  };
}

/** The MLflow server that a namespace's jobs may use, or why there is none. */
export function mlflowFor({ mlflow: { server, namespaces } }: Settings, namespace = ''): MlflowServer | string {
  if (!server) return 'This installation has no MLflow server: set the chart value mlflow.trackingUri.';
  const isAllowed = namespaces.includes('*') || namespaces.includes(namespace);
  return isAllowed ? server : `Namespace ${namespace} may not use MLflow: add it to the chart value mlflow.namespaces.`;
}
