/** Python takes any text as a job's name, such as `LGBM_study_v2`, whereas Kubernetes takes few. */
import { createHash } from 'node:crypto';
import type { TuningJob } from '../operator/api/job.ts';
import { objectName } from '../operator/api/schema/fields.ts';
import { ANNOTATIONS } from '../operator/contract/names.ts';

const LONGEST_STEM = 44;

/**
 * The `metadata.name` of the job that a user calls by this name. A name that Kubernetes would refuse is simplified, and
 * gets a digest to stay distinct. The Python package does exactly the same, in `_run/names.py`.
 */
export function storedName(given: string): string {
  if (objectName.safeParse(given).success) return given;
  const words = given.toLowerCase().match(/[a-z0-9]+/g) ?? ['study'];
  const stem = words.join('-').slice(0, LONGEST_STEM).replace(/-$/, '');
  return `${stem}-${createHash('sha256').update(given).digest('hex').slice(0, 6)}`;
}

/** The name that the user gave a job. The annotation counts only if it leads back to this job, as it does not in a copy. */
export function givenName({ metadata }: Pick<TuningJob, 'metadata'>): string {
  const given = metadata.annotations?.[ANNOTATIONS.givenName];
  return given !== undefined && storedName(given) === metadata.name ? given : metadata.name;
}
