import { imageRule } from '../../operator/api/rules/trial-rules.ts';
import { InputError } from '../errors.ts';
import { describeProblems, readManifests, type Manifest } from './jobs.ts';

/**
 * Reads the jobs of a file, and checks the rules that apply only on a cluster too. `warn` gets each line of warning.
 */
export async function readClusterManifests(file: string, warn: (line: string) => void): Promise<Manifest[]> {
  const { manifests, otherKinds } = await readManifests(file);
  const bare = manifests.find(({ spec }) => !imageRule.holds(spec.trial));
  if (bare) {
    const message = `${imageRule.message} (only a local run does without)`;
    throw new InputError(describeProblems(bare, [{ path: ['spec', 'trial'], message }]));
  }
  for (const warning of manifests.flatMap(({ warnings }) => warnings)) warn(warning);
  if (otherKinds.length > 0) {
    warn(`Skipping what is not a TuningJob, which is for kubectl apply: ${otherKinds.join(', ')}.`);
  }
  return manifests;
}
