import { isRecord } from '../../../operator/api/json.ts';
import type { FromWorker } from './worker-pool.ts';

const KINDS: unknown[] = ['started', 'reported', 'ended'];
const MEANT_AS_MESSAGE = /kind\W+(started|reported|ended)/;

function parsed(text: string): FromWorker | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) && KINDS.includes(value.kind) ? (value as FromWorker) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Reads a line from a worker's socket. A message counts even after stray text that lacked a newline. A line that has
 * nothing to do with the protocol is undefined. One that is meant as a message, but is not JSON, is `malformed`.
 */
export function readWorkerLine(line: string): FromWorker | 'malformed' | undefined {
  const message = parsed(line) ?? parsed(line.slice(line.lastIndexOf('{')));
  return message ?? (MEANT_AS_MESSAGE.test(line) ? 'malformed' : undefined);
}
