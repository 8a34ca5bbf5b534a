import type { Trial } from '../../operator/api/status/status.ts';

/** Finds the name of an exception in the message of a trial that exited with an error. */
const EXCEPTION = /exited with code [^:]*: (?:\w+\.)*(\w*(?:Error|Exception))\b/;

/** The job's counts of failures by reason, the commonest first. An exception that a trial names counts as its reason. */
export function failuresByCause(failures: Record<string, number>, trials: readonly Trial[]): [string, number][] {
  const counts = new Map(Object.entries(failures));
  for (const { state, reason, message = '' } of trials) {
    const name = state === 'Failed' && reason === 'NonZeroExit' && EXCEPTION.exec(message)?.[1];
    const left = counts.get('NonZeroExit');
    if (name && left) counts.set('NonZeroExit', left - 1).set(name, (counts.get(name) ?? 0) + 1);
  }
  return [...counts].filter(([, count]) => count > 0).sort(([, a], [, b]) => b - a);
}
