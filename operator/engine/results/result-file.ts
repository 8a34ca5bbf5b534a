/** Reads what a trial wrote to `$TRIAL_RESULT`. */
import { isRecord } from '../../api/json.ts';
import { LIMITS } from '../../api/limits.ts';
import type { Reading } from '../state/log.ts';
import { readNumber } from './number.ts';

export type ResultFile =
  | { kind: 'readings'; readings: Map<string, Reading> }
  /** The trial itself says that it failed. */
  | { kind: 'failure'; error: string | undefined }
  /** The trial itself says that it is not worth finishing. */
  | { kind: 'pruned' }
  | { kind: 'malformed'; message: string };

/** Hyperopt counts a trial only if its status is `ok`. */
const HYPEROPT_FAILURES = ['fail', 'new', 'running', 'suspended'];

/** Python's json module writes NaN and Infinity bare, which JSON does not allow. */
export function parsePythonJson(text: string): unknown {
  const replacements: Record<string, string> = { NaN: 'null', Infinity: '1e999' };
  try {
    return JSON.parse(text.replace(/"(?:[^"\\]|\\.)*"|NaN|Infinity/g, (token) => replacements[token] ?? token));
  } catch {
    return undefined;
  }
}

function fromObject(object: Record<string, unknown>): ResultFile {
  const { status, error, failure } = object;
  if (typeof status === 'string' && HYPEROPT_FAILURES.includes(status)) {
    return { kind: 'failure', error: [error, failure].find((text) => typeof text === 'string') };
  }
  if (status === 'pruned') return { kind: 'pruned' };
  const readingOf = (value: unknown): Reading =>
    typeof value === 'number' || value === null
      ? { value: value ?? NaN }
      : { unclear: JSON.stringify(value).slice(0, 40) };
  return { kind: 'readings', readings: new Map(Object.entries(object).map(([key, value]) => [key, readingOf(value)])) };
}

/**
 * Reads a JSON object whose end was cut off. Its complete entries count if they include every required metric. A text
 * value may describe a failure whose `status` was cut off, so the object must also hold no text or nested value, unless
 * its `status` is `ok`.
 */
function parseCutResult(content: string, cutAt: number, required: string[]): ResultFile {
  const entries = [...content.matchAll(/("(?:[^"\\]|\\.)*")\s*:\s*("(?:[^"\\]|\\.)*"|[-+.\w]+)\s*,\s*|^\s*\{\s*/gy)];
  const whole = entries.map(([text]) => text).join('');
  const object = parsePythonJson(`${whole.replace(/,\s*$/, '')}}`);
  if (isRecord(object)) {
    const file = fromObject(object);
    const hasOnlyNumbers = !/"\s*:\s*["[{]/.test(content);
    const isComplete = required.every((name) => Object.hasOwn(object, name));
    if (file.kind !== 'readings' || (isComplete && (hasOnlyNumbers || object.status === 'ok'))) return file;
  }
  const message = `$TRIAL_RESULT was cut at ${cutAt} bytes, since the pod's containers share 12 KiB: write only numbers, and the objectives first`;
  return { kind: 'malformed', message };
}

/**
 * Parses a result file; undefined if it is empty. A bare number is the value of the first of the `required` metrics.
 */
export function parseResultFile(content: string, required: string[], cutAt?: number): ResultFile | undefined {
  const text = content.trim();
  if (!text) return undefined;
  const json = parsePythonJson(text);
  if (isRecord(json)) return fromObject(json);
  if (cutAt !== undefined) return parseCutResult(content, cutAt, required);
  const [firstMetric = ''] = required;
  // A file that reaches the size limit has lost its start, and what is left must not be read as a number.
  if (new TextEncoder().encode(content).length >= LIMITS.resultBytes) {
    const message = `$TRIAL_RESULT holds ${LIMITS.resultBytes} bytes at most, and the result was cut: write only the metrics`;
    return { kind: 'malformed', message };
  }
  const number = readNumber(text);
  if (number && ('unclear' in number || /^['"\])]*(?:, \w+=[^\n]*\))?$/.test(number.rest))) {
    return { kind: 'readings', readings: new Map([[firstMetric, number]]) };
  }
  const message = `$TRIAL_RESULT must hold one number or one JSON object such as {"${firstMetric}": 0.21}, but holds: ${text.slice(0, 200)}`;
  return { kind: 'malformed', message };
}
