/** The pods that another controller made for one attempt. */
import { mainIndex } from '../../api/container.ts';
import type { Profile } from '../../api/resource/fields.ts';
import type { Attempt, Exit } from '../../engine/state/attempt.ts';
import { ANNOTATIONS } from '../cluster/names.ts';
import { mainContainer, type Pod } from '../cluster/pod.ts';
import { observePod, progressOf, timeOf } from '../pods/pod-progress.ts';

export interface Member {
  pod: Pod;
  /** What the attempt would be if this were its only pod. */
  alone: Attempt;
  isElastic: boolean;
}

/** A pod's end that was its own doing. */
export interface Failure {
  pod: Pod;
  exit: Exit;
  time: number;
}

function matches({ metadata: { labels = {} } }: Pod, selector: string): boolean {
  return selector.split(',').every((term) => {
    const [key = '', value] = term.replace(/^!/, '').split('=');
    const isPresent = Object.hasOwn(labels, key);
    return term.startsWith('!') ? !isPresent : isPresent && (value === undefined || labels[key] === value);
  });
}

/** The pod, marked with the container whose end and log count. */
function withContainer(pod: Pod, { container }: Profile): Pod {
  const containers = pod.spec?.containers ?? [];
  const name = containers[mainIndex(containers, container)]?.name ?? '';
  const annotations = { ...pod.metadata.annotations, [ANNOTATIONS.container]: name };
  return { ...pod, metadata: { ...pod.metadata, annotations } };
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

export function createdAt({ metadata }: Pick<Pod, 'metadata'>): number {
  return timeOf(metadata.creationTimestamp) ?? 0;
}

export function hasSucceeded({ alone: { progress } }: Member): boolean {
  return progress.kind === 'exited' && !progress.exitCode && !progress.failure;
}

/** A controller that retries makes several that match. The one that succeeded counts, or else the newest. */
export function resultMemberOf(members: Member[], { resultPod = [] }: Profile): Member | undefined {
  const matching = resultPod.map((selector) => members.filter(({ pod }) => matches(pod, selector)));
  const candidates = resultPod.length > 0 ? (matching.find(({ length }) => length > 0) ?? []) : members;
  return candidates.toSorted(
    (a, b) =>
      Number(hasSucceeded(b)) - Number(hasSucceeded(a)) ||
      (hasSucceeded(a) ? 1 : -1) * (createdAt(a.pod) - createdAt(b.pod)) ||
      a.pod.metadata.name.localeCompare(b.pod.metadata.name),
  )[0];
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

/** When its container first ran, as far as the pod still shows. */
export function startOf({ pod, alone: { progress } }: Member): number | undefined {
  const earlier = timeOf(mainContainer(pod)?.lastState?.terminated?.startedAt);
  return earlier ?? ('startTime' in progress ? progress.startTime : undefined);
}
