/**
 * Reads the containers that Parzen adds to a trial's pod for its files. A failure of theirs is not a failure of the
 * trial.
 */
import { CONTAINERS } from '../../contract/names.ts';
import { containerOf, type ContainerStatus, type Pod } from '../../contract/pod.ts';
import { WORKSPACE_UNAVAILABLE } from '../../contract/transfer.ts';
import type { Cause } from '../../engine/state/attempt.ts';

const KILLED = 137;

/** Why one of Parzen's containers failed, unless it is running again. */
export function failureOf(container: ContainerStatus | undefined): Cause | undefined {
  const { state, lastState } = container ?? {};
  const end = state?.running ? undefined : (state?.terminated ?? lastState?.terminated);
  if (!end?.exitCode) return undefined;
  const name = container?.name ?? '';
  let message = end.message?.trim() ?? `${name} exited with code ${end.exitCode}`;
  if (end.reason === 'OOMKilled')
    message = `${name} ran out of memory while it copied files: keep fewer files in $TRIAL_DIR`;
  else if (end.exitCode === KILLED)
    message = "the trial's files took too long to copy: raise terminationGracePeriodSeconds in trial.template";
  return { reason: WORKSPACE_UNAVAILABLE, message };
}

export function filesFailureOf(pod: Pod): Cause | undefined {
  return failureOf(containerOf(pod, CONTAINERS.fetch)) ?? failureOf(containerOf(pod, CONTAINERS.mirror));
}

/** Whether the trial's folder may still be on its way to the workspace. */
export function isMirroring(pod: Pod): boolean {
  return containerOf(pod, CONTAINERS.mirror)?.state?.running !== undefined;
}
