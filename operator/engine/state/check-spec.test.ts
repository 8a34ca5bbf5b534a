import { expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { checkSpec, checkStoredSpec } from './check-spec.ts';

it("takes a newer CRD's fields in a stored job, but not in a manifest", () => {
  const known = { space: [X], maxTrials: 1, trial: { image: 'i', template: { spec: { novel: 1 } } } };
  const newer = { ...known, novel: 1, space: [{ ...X, novel: 1 }] };
  expect(checkStoredSpec(newer)).toEqual(checkSpec(known));
  expect(checkSpec(newer).problems).toHaveLength(2);
});
