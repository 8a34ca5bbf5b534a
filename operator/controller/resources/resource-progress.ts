/**
 * Reads a resource and its pods as one attempt. The resource's controller decides what becomes of a pod that fails by
 * itself. A pod that is taken away makes the whole attempt lost, since its peers would fail or hang, and a rerun is
 * free.
 */
import { mainContainer, type Pod } from '../../contract/pod.ts';
import { createdAt } from '../../contract/resource-pods.ts';
import { QUEUED, type Cause, type Exit, type Progress } from '../../engine/state/attempt.ts';
import { timeOf, isDeletionUnexplained } from '../pods/pod-progress.ts';
import { hasSucceeded, startOf, type Failure, type Member } from './members.ts';
import type { ResourceState } from './resource-state.ts';

/**
 * A container that fails again after this many restarts in place fails the attempt. If Parzen waited for the resource's
 * controller to give up, the log would be gone.
 */
const RESTARTS_IN_PLACE = 2;
/** A resource's controller starts counting its deadline up to this long before it creates the first pod. */
const DEADLINE_SLACK_MS = 2000;
/**
 * A resource's controller that stops the other pods because the work is done marks the resource as ended within this
 * time.
 */
export const VERDICT_MS = 10_000;

export interface Evidence {
  /** How messages name the resource, such as `the JobSet`. */
  subject: string;
  state: ResourceState;
  createdAt: number;
  members: Member[];
  result: Member | undefined;
  /** The pods' failures, earliest first. A remembered failure of a deleted pod comes last. */
  failures: Failure[];
  /** The earliest time known for the deletion of each pod, by UID. */
  deletions: ReadonlyMap<string, number>;
  /** Set if an elastic pod was lost, which matters only if the resource fails. */
  elasticLoss: Progress | undefined;
  /** When the trial started, if that is stored. */
  startTime: number | undefined;
  /** The least `activeDeadlineSeconds` in the manifest. */
  deadlineMs: number;
  /** Whether the job sets `resourceProfile.resultPod` itself. Unlike a preset's selector, that one may be wrong. */
  hasOwnSelector: boolean;
  /** Whether the pods get Parzen's finalizer only once they are seen, so that one can disappear unnoticed. */
  adopts: boolean;
  now: number;
}

export interface Verdict {
  progress: Progress;
  /** The pod whose log counts as the attempt's. */
  pod?: Pod | undefined;
  /**
   * The verdict rests on a failure or on a missing object, so it must be confirmed by a live read, since the caches may
   * lag.
   */
  needsFreshRead?: boolean;
}

const isRequired = ({ isElastic }: Member): boolean => !isElastic;

function deadlineAt({ members, deadlineMs, createdAt: created }: Evidence): number {
  const start = members.length > 0 ? Math.min(...members.map(({ pod }) => createdAt(pod))) : created;
  return start + deadlineMs - DEADLINE_SLACK_MS;
}

/**
 * Whether the resource's controller probably deleted this pod itself. It does so after another pod has failed, once the
 * work is done, and at a deadline.
 */
function wasCleanedUp(pod: Pod, evidence: Evidence): boolean {
  const { failures, deletions, state, result } = evidence;
  const deletedAt = deletions.get(pod.metadata.uid) ?? 0;
  if (deletedAt >= deadlineAt(evidence)) return true;
  // Times are whole seconds. In a tie, a rerun costs less than a trial that is failed wrongly.
  if (failures.some(({ time }) => time >= createdAt(pod) && time < deletedAt)) return true;
  // If the resource is queued, or has failed with no failed pod before the deletion, the deletion was no clean-up.
  if (state.phase === 'queued' || (state.phase === 'failed' && state.since !== undefined)) return false;
  const { progress } = result?.alone ?? {};
  const stoppedAt = timeOf(mainContainer(pod)?.state?.terminated?.finishedAt) ?? deletedAt;
  if (state.phase === 'active' && evidence.now >= stoppedAt + VERDICT_MS) return false;
  return progress?.kind === 'exited' && !progress.exitCode && (progress.endTime ?? 0) <= deletedAt;
}

function lossOf(evidence: Evidence): Progress | undefined {
  const losses = evidence.members.filter(isRequired).flatMap(({ pod, alone: { progress } }) => {
    if (progress.kind !== 'lost') return [];
    const isUnexplained = isDeletionUnexplained(pod);
    if (isUnexplained && wasCleanedUp(pod, evidence)) return [];
    const mayBeOwnFault =
      progress.mayBeOwnFault ?? (isUnexplained && !['queued', 'gone'].includes(evidence.state.phase));
    return { ...progress, message: `${pod.metadata.name}: ${progress.message}`, mayBeOwnFault };
  });
  return losses.find(({ mayBeOwnFault }) => !mayBeOwnFault) ?? losses[0];
}

function failedBy({ pod, exit }: Failure, { result }: Evidence): Verdict {
  const subject = pod.metadata.uid === result?.pod.metadata.uid ? undefined : `pod ${pod.metadata.name}`;
  return { progress: { ...exit, subject }, pod };
}

/**
 * Whether a failure can be ignored, because the container was restarted and had failed before the result's pod was
 * created. Ray's head may do that.
 */
function hasRecovered({ pod, time }: Failure, { members, result }: Evidence): boolean {
  const present = members.find((member) => member.pod.metadata.uid === pod.metadata.uid);
  const isRestarted = present && Boolean(mainContainer(present.pod)?.restartCount);
  return Boolean(isRestarted && result && time < createdAt(result.pod) && present.alone.progress.kind !== 'exited');
}

function failed(evidence: Evidence): Verdict | undefined {
  const { subject, state, members, failures, elasticLoss, result, now } = evidence;
  // A pod that is stopping, or whose node may be dead, can still turn out to have been the cause.
  const isUndecided = ({ pod, alone: { progress } }: Member): boolean =>
    progress.kind === 'running' && Boolean(progress.isUnconfirmed ?? pod.metadata.deletionTimestamp);
  if (members.some(isUndecided)) return undefined;
  if (elasticLoss) return { progress: elasticLoss };
  const cause = failures.find((each) => !hasRecovered(each, evidence));
  if (cause) return failedBy(cause, evidence);
  const isLate = /deadline/i.test(state.message ?? '') || (state.since ?? now) >= deadlineAt(evidence);
  const message = `${subject} failed${state.message ? `: ${state.message}` : ''}`;
  if (evidence.adopts && members.length === 0 && !isLate)
    return { progress: { kind: 'lost', message: `${message}, and no pod of it was seen`, mayBeOwnFault: true } };
  const failure = { reason: isLate ? 'TimedOut' : 'ResourceFailed', message };
  const times = { startTime: result && startOf(result), endTime: state.since };
  return { progress: { kind: 'exited', result: '', failure, ...times }, pod: result?.pod };
}

/**
 * The verdict on a resource that has succeeded although the result's pod has not. Undefined while that pod still waits
 * or runs.
 */
function withoutResult(evidence: Evidence): Verdict | undefined {
  const { subject, result, members, startTime, hasOwnSelector, createdAt: since } = evidence;
  const { progress } = result?.alone ?? {};
  if (progress?.kind === 'exited') return { progress, pod: result?.pod };
  if (progress && progress.kind !== 'lost') return undefined;
  const cause = result ? `before its pod ${result.pod.metadata.name} did` : 'but has no pod that reports the result';
  const message = `${subject} succeeded ${cause}: set trial.resourceProfile.resultPod to select the right pod`;
  // If the job's own selector matches no pod, the attempt waits: the result is still there, and a corrected selector
  // finds it.
  if (!result && hasOwnSelector && members.length > 0 && startTime === undefined)
    return { progress: { kind: 'waiting', since, cause: { reason: 'NoResultPod', message } } };
  return { progress: { kind: 'lost', message, mayBeOwnFault: true } };
}

function badEndOf(evidence: Evidence): Verdict | undefined {
  const { subject, state, failures, result } = evidence;
  const loss = lossOf(evidence);
  if (loss) return { progress: loss, pod: result?.pod };
  if (state.phase === 'failed') return failed(evidence);
  if (state.phase === 'succeeded') return withoutResult(evidence);
  if (state.phase === 'gone')
    return { progress: { kind: 'lost', message: `${subject} was deleted` }, pod: result?.pod };
  if (state.phase === 'queued' && result && hasSucceeded(result) && result.alone.removing)
    return { progress: { kind: 'lost', message: `${subject} was suspended before it had ended` }, pod: result.pod };
  const { restartCount = 0, state: { running } = {} } = (result && mainContainer(result.pod)) ?? {};
  const crash = restartCount >= RESTARTS_IN_PLACE && !running && failures.find(({ pod }) => pod === result?.pod);
  return crash ? failedBy(crash, evidence) : undefined;
}

function successOf({ state, result, members }: Evidence): Exit | undefined {
  if (result?.alone.progress.kind !== 'exited' || !hasSucceeded(result)) return undefined;
  const exit = result.alone.progress;
  // Some controllers delete the resource as it ends. If nobody saw that end, a result file from pods that all did well
  // stands.
  const standsAlone = state.phase === 'gone' && exit.result !== '' && members.filter(isRequired).every(hasSucceeded);
  return state.phase === 'succeeded' || standsAlone ? exit : undefined;
}

function causeAmong(members: Member[]): Cause | undefined {
  const causes = members.flatMap(({ pod, alone: { progress } }) => {
    const { reason, message } = ('cause' in progress ? progress.cause : undefined) ?? {};
    return reason
      ? { reason, message: reason === QUEUED ? (message ?? '') : `${pod.metadata.name}: ${message ?? ''}` }
      : [];
  });
  return causes.find(({ reason }) => reason !== QUEUED) ?? causes[0];
}

/**
 * The progress of an attempt that has not ended. It starts once the result's pod and every required pod have started,
 * and a pod's retries do not move that time.
 */
function underWay(evidence: Evidence): Progress {
  const { subject, state, result } = evidence;
  const required = evidence.members.filter(isRequired);
  const starts = required.filter(({ alone }) => alone.progress.kind !== 'lost').map(startOf);
  const hasStarted = result && startOf(result) !== undefined && !starts.includes(undefined);
  const startTime = evidence.startTime ?? (hasStarted ? Math.max(...(starts as number[])) : undefined);
  const queue = state.phase === 'queued' && { reason: QUEUED, message: state.message ?? `${subject} is suspended` };
  if (startTime === undefined)
    return { kind: 'waiting', since: evidence.createdAt, cause: queue || causeAmong(required) };
  const isUnconfirmed =
    ['failed', 'unknown'].includes(state.phase) ||
    (required.length > 0 && required.every(hasSucceeded)) ||
    required.some(({ alone: { progress } }) => progress.kind === 'running' && progress.isUnconfirmed);
  return { kind: 'running', startTime, slackMs: 1000, isUnconfirmed, cause: causeAmong(required) };
}

export function verdictOf(evidence: Evidence): Verdict {
  const success = successOf(evidence);
  const pod = evidence.result?.pod;
  if (success) return { progress: success, pod, needsFreshRead: evidence.state.phase === 'gone' };
  const badEnd = badEndOf(evidence);
  return badEnd ? { ...badEnd, needsFreshRead: true } : { progress: underWay(evidence), pod };
}
