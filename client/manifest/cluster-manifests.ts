import { imageRule } from '../../operator/api/rules/trial-rules.ts';
import { InputError } from '../errors.ts';
import { describeProblems, readManifests, type Manifest } from './jobs.ts';

/** The jobs of a file, held to every rule that a cluster applies. */
export async function readClusterManifests(file: string): Promise<Manifest[]> {
  const { manifests, otherKinds } = await readManifests(file);
  const bare = manifests.find(({ spec }) => !imageRule.holds(spec.trial));
  if (bare) {
    const message = `${imageRule.message} (only a local run does without)`;
    throw new InputError(describeProblems(bare, [{ path: ['spec', 'trial'], message }]));
  }
  for (const warning of manifests.flatMap(({ warnings }) => warnings)) console.error(warning);
  if (otherKinds.length > 0) {
    console.error(`Skipping what is not a TuningJob, which is for kubectl apply: ${otherKinds.join(', ')}.`);
  }
  return manifests;
}
