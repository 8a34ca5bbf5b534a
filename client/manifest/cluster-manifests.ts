import { imageRule } from '../../operator/api/rules/trial-rules.ts';
import type { Problem } from '../../operator/api/schema/rule.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { metricsFileProblemsInPods } from '../../operator/contract/manifests/metrics-addition.ts';
import { InputError } from '../errors.ts';
import { describeProblems, readManifests, type Manifest } from './jobs.ts';

/** What keeps a valid job from running on a cluster. */
export function clusterProblems(spec: Spec): Problem[] {
  if (imageRule.holds(spec.trial)) return metricsFileProblemsInPods(spec);
  return [{ path: ['spec', 'trial'], message: `${imageRule.message} (only a local run does without)` }];
}

/**
 * Reads the jobs of a file, and checks the rules that apply only on a cluster too. `warn` gets each line of warning.
 */
export async function readClusterManifests(file: string, warn: (line: string) => void): Promise<Manifest[]> {
  const { manifests, otherKinds } = await readManifests(file);
  for (const manifest of manifests) {
    const problems = clusterProblems(manifest.spec);
    if (problems.length > 0) throw new InputError(describeProblems(manifest, problems));
  }
  for (const warning of manifests.flatMap(({ warnings }) => warnings)) warn(warning);
  if (otherKinds.length > 0) {
    warn(`Skipping what is not a TuningJob, which is for kubectl apply: ${otherKinds.join(', ')}.`);
  }
  return manifests;
}
