import { LAUNCHER, NODE, NODES_ONLY } from '../../contract/manifests/train-job.ts';
import type { TrialResource } from '../cluster/cluster.ts';
import type { Member } from './members.ts';

const JOB_LABEL = 'jobset.sigs.k8s.io/replicatedjob-name';

/** The runtime of a TrainJob that has turned out to have a launcher, in which the workspace is not mounted. */
export function unmountedLauncher(resource: TrialResource | undefined, members: Member[]): string | undefined {
  const hasLauncher = members.some(
    ({ pod: { metadata, spec } }) =>
      metadata.labels?.[JOB_LABEL] === LAUNCHER && spec?.containers?.some(({ name }) => name === NODE),
  );
  return hasLauncher ? resource?.metadata.annotations?.[NODES_ONLY] : undefined;
}
