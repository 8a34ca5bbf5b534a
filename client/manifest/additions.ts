import type { TuningJob } from '../../operator/api/job.ts';
import { isRecord } from '../../operator/api/json.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { entriesNotIn } from '../../operator/api/spec/steering.ts';
import { InputError } from '../errors.ts';
import { describeProblems, describeWarnings, type Manifest } from './jobs.ts';

const PATH = ['spec', 'steering', 'add'];

/**
 * Returns the manifest with the stored job's `steering.add`, followed by those of its own entries that the job lacks.
 * Trials refer to the entries by their place, so no stored entry may move or change.
 */
export function keepingStoredAdditions(
  manifest: Manifest,
  stored: TuningJob | undefined,
  warn: (line: string) => void,
): Manifest {
  const { spec, value } = manifest;
  const before = stored?.spec.steering?.add;
  const written = spec.steering?.add;
  if (!before || !written || !isRecord(value) || !isRecord(value.spec)) return manifest;
  const appended = entriesNotIn(before, written);
  const add = [...before, ...appended];
  if (add.length > LIMITS.steering) {
    const message = `with the job's own, these would be ${add.length} entries, and ${LIMITS.steering} are allowed: go on in a new job, with warmStart`;
    throw new InputError(describeProblems(manifest, [{ path: PATH, message }]));
  }
  const unlisted = add.length - written.length;
  if (appended.length > 0 && unlisted > 0) {
    const message = `the job gets ${appended.length} more of these, and keeps ${unlisted} that the manifest does not list. A changed entry counts as a new one: to replace its trial, start afresh with --fresh`;
    for (const line of describeWarnings(manifest, [{ path: PATH, message }])) warn(line);
  }
  const steering = { ...spec.steering, add };
  return { ...manifest, spec: { ...spec, steering }, value: { ...value, spec: { ...value.spec, steering } } };
}
