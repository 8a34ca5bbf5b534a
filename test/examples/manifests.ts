import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';

export const ROOT = join(import.meta.dirname, '../..');

/** Makes `initialTrials`. A test with few trials names a good point, so that it does not depend on the draws. */
export const points = (...list: object[]) => list.map((params) => ({ params }));

/** The documents of an example's manifest. The job gets a seed and these fields, and `initialTrials` after its own. */
export function exampleManifest(file: string, { initialTrials = [], ...fields }) {
  const [job, ...others] = parseAllDocuments(readFileSync(join(ROOT, 'examples', file), 'utf8')).map((d) => d.toJS());
  const spec = {
    ...job.spec,
    ...fields,
    seed: 1,
    initialTrials: [...(job.spec.initialTrials ?? []), ...initialTrials],
  };
  return { apiVersion: 'v1', kind: 'List', items: [{ ...job, spec }, ...others] };
}
