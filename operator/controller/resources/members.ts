/** The pods that another controller made for one attempt. */
import type { Profile } from '../../api/trial/resource/fields.ts';
import { mainContainer, type Pod } from '../../contract/pod.ts';
import { createdAt, matches, resultPodOf, withContainer } from '../../contract/resource-pods.ts';
import type { Attempt, Exit } from '../../engine/state/attempt.ts';
import { observePod, progressOf, timeOf } from '../pods/pod-progress.ts';

export interface Member {
  pod: Pod;
  /** What the attempt would be if this were its only pod. */
  alone: Attempt;
  isElastic: boolean;
}

/** A pod that failed by itself, as opposed to being evicted or deleted. */
export interface Failure {
  pod: Pod;
  exit: Exit;
  time: number;
}

export function membersOf(pods: Pod[], profile: Profile, now: number): Member[] {
  return pods.flatMap((each) => {
    const pod = withContainer(each, profile);
    const alone = observePod(pod, now);
    return alone
      ? { pod, alone, isElastic: profile.elasticPods?.some((selector) => matches(pod, selector)) ?? false }
      : [];
  });
}

export function hasSucceeded({ alone: { progress } }: Member): boolean {
  return progress.kind === 'exited' && !progress.exitCode && !progress.failure;
}

export function resultMemberOf(members: Member[], profile: Profile): Member | undefined {
  const succeeded = new Set(members.filter(hasSucceeded).map(({ pod }) => pod));
  const pods = members.map(({ pod }) => pod);
  const chosen = resultPodOf(pods, profile, (pod) => succeeded.has(pod));
  return members.find(({ pod }) => pod === chosen);
}

/** The pod as it stood before the kubelet restarted its container in place, if it did. */
function beforeRestart(pod: Pod): Pod | undefined {
  const { name = '', lastState: state } = mainContainer(pod) ?? {};
  const metadata = { ...pod.metadata, deletionTimestamp: undefined };
  return state?.terminated && { ...pod, metadata, status: { containerStatuses: [{ name, state }] } };
}

export function failureOf(member: Member, now: number): Failure | undefined {
  const { pod, alone, isElastic } = member;
  if (isElastic || hasSucceeded(member)) return undefined;
  const earlier = beforeRestart(pod);
  const exit = alone.progress.kind === 'exited' || !earlier ? alone.progress : progressOf(earlier, now);
  if (exit.kind !== 'exited' || !(exit.exitCode || exit.failure)) return undefined;
  return { pod, exit, time: exit.endTime ?? createdAt(pod) };
}

/** When the pod's main container first ran, as far as the pod still shows. */
export function startOf({ pod, alone: { progress } }: Member): number | undefined {
  const earlier = timeOf(mainContainer(pod)?.lastState?.terminated?.startedAt);
  return earlier ?? ('startTime' in progress ? progress.startTime : undefined);
}
