/** Decides what to do about a job's workspace. These functions do no I/O, read no clock and change no argument. */
import type { TuningJob } from '../../api/job.ts';
import { sameJson } from '../../api/json.ts';
import { hasEnded } from '../../api/status/status.ts';
import { controlOf } from '../../contract/control.ts';
import type { Control } from '../../contract/files.ts';
import { ANNOTATIONS } from '../../contract/names.ts';
import { isOver, mainContainer, type Pod } from '../../contract/pod.ts';
import { isUploading, STARTING, transferEnd, WORKSPACE_UNAVAILABLE } from '../../contract/transfer.ts';
import { allWorkspacePods, isRunning, isServing, workspacePods } from '../../contract/workspace-pod.ts';
import { openRuns, type Cause } from '../../engine/state/attempt.ts';
import type { KeptFolders } from '../../engine/state/folders.ts';
import { keyOfToken } from '../../files/tokens.ts';
import type { Claim } from '../cluster/cluster.ts';
import type { UnreadMessage } from '../cluster/reminders.ts';
import { hasExited, isCutOffFromVolume, isLeaving } from './pod-state.ts';

/** How often the claim is read while the workspace is not ready. */
const RECHECK_MS = 1000;
const CREATE_EVERY_MS = 5000;
/** A new list of kept folders is sent at most this often, which saves a write for each trial. */
const KEPT_EVERY_MS = 1000;
/** Orders that give a further key or address access count as unread for this long, so the pod is reminded of them. */
const REMIND_FOR_MS = 5000;

/**
 * How long after the deletion of the workspace's pod the trials keep its address. A drain evicts pods within moments of
 * each other, and a trial that has been evicted by then goes on saving to that pod.
 */
const RELEASE_AFTER_MS = 3000;

type Orders = Control['orders'];

export interface WorkspaceState {
  job: TuningJob;
  /** All of the job's pods. */
  pods: Pod[];
  now: number;
  /**
   * The claim that the workspace's pod should mount, and the revision that it should have. Undefined with no volume.
   */
  wanted?: { claim: string; revision: string } | undefined;
  /** The claim as it was last read. */
  claim?: Claim | undefined;
  /** Why the workspace was not ready at the latest check. */
  cause?: Cause | undefined;
  /** When the claim was last read, a pod created, orders sent, and orders sent that gave further access. */
  times: Record<'checked' | 'created' | 'ordered' | 'admitted', number>;
}

/** What each plan passes on to the next. */
export interface WorkspaceMemory {
  /** An edit may have lowered `workspace.keep`, and no pod has been created since to discard folders. */
  needsDiscard: boolean;
  /** A pod could not mount the volume on the trials' nodes, so later pods may run on any node. */
  isOnAnyNode: boolean;
}

export interface WorkspaceSnapshot extends WorkspaceState, WorkspaceMemory {
  kept: KeptFolders | undefined;
  /** The public key of the tokens that this operator gives out. */
  key: string;
  /** Whether this step was the first to see the job's present spec. */
  wasEdited: boolean;
}

export interface PodPlan {
  remove: Pod[];
  /** The orders of a pod to create. */
  create?: Orders | undefined;
  /** New orders for the current pod. `admits` says that they give a further key or address access. */
  instruct?: { pod: Pod; orders: Orders; admits: boolean } | undefined;
  /** The trials' pods that must be told the address of the workspace's pod. */
  redirect?: { pods: Pod[]; address: string } | undefined;
  /** The orders that the workspace's pods may not have read. */
  unread: UnreadMessage[];
  dueAt: number;
}

function isInactive({ status }: TuningJob): boolean {
  return hasEnded(status) || status?.phase === 'Suspended';
}

/** Whether pods on every node can mount the claim, so that trials need not go through the workspace's pod. */
export function isShared(claim: Claim | undefined): boolean {
  return claim?.spec.accessModes?.includes('ReadWriteMany') ?? false;
}

/**
 * Whether new trials need this workspace pod and would be turned away by it. A pod without a revision was created by a
 * version of the operator that had no tokens, and answers only the trials of that version.
 */
function rejectsTrials({ metadata }: Pod, claim: Claim | undefined): boolean {
  return !isShared(claim) && metadata.annotations?.[ANNOTATIONS.revision] === undefined;
}

export function servesTrials(pod: Pod, claim: Claim | undefined): boolean {
  return isServing(pod) && !rejectsTrials(pod, claim);
}

/** The pod that serves the workspace, or is starting to. A pod of another revision counts only during a transfer. */
export function currentPod({ job, pods, now, wanted }: WorkspaceState): Pod | undefined {
  return workspacePods(job.metadata, pods).find((pod) => {
    const { annotations = {} } = pod.metadata;
    if (!wanted || annotations[ANNOTATIONS.claim] !== wanted.claim || hasExited(pod) || isLeaving(pod)) return false;
    if (isCutOffFromVolume(pod)) return false;
    return annotations[ANNOTATIONS.revision] === wanted.revision || (isServing(pod) && now < transferEnd(job));
  });
}

/** Returns `read` if the claim must be read before this step. Otherwise, returns why trials must wait, if they must. */
export function planCheck(state: WorkspaceState): 'read' | Cause | undefined {
  const { job, now, wanted, claim, cause, times } = state;
  if (!wanted) return undefined;
  if (claim?.metadata.name !== wanted.claim) return 'read';
  const pod = currentPod(state);
  if (pod ? servesTrials(pod, claim) : isInactive(job)) return undefined;
  return now < times.checked + RECHECK_MS ? (cause ?? STARTING) : 'read';
}

/** For a job with a volume: why a pod that is launched now could not reach its files. */
export function launchCause({ claim, cause }: WorkspaceState, pod: Pod | undefined): Cause | undefined {
  if (!claim) return { reason: WORKSPACE_UNAVAILABLE, message: (cause ?? STARTING).message };
  return pod && rejectsTrials(pod, claim) ? STARTING : undefined;
}

/** The trials' pods that save their folders through the workspace's pod, and may not have finished. */
function mirrorsAmong(pods: Pod[]): Pod[] {
  return pods.filter((pod) => controlOf(pod, 'address') !== undefined && !isOver(pod));
}

function accessFor(mirrors: Pod[], key: string): Pick<Orders, 'keys' | 'tokenless' | 'peers'> {
  const keys = new Set([key]);
  const tokenless: Orders['tokenless'] = [];
  for (const pod of mirrors) {
    const folder = controlOf(pod, 'folder');
    const address = pod.status?.podIP;
    if (folder?.token) keys.add(keyOfToken(folder.token));
    else if (folder && address) tokenless.push({ address, name: folder.name, attempt: folder.attempt });
  }
  tokenless.sort((a, b) => a.name.localeCompare(b.name) || a.attempt - b.attempt || a.address.localeCompare(b.address));
  return { keys: [...keys].sort(), tokenless, peers: tokenless.map(({ address }) => address) };
}

function admitsMore(orders: Orders, told: Orders | undefined): boolean {
  const admitted = (each: Orders | undefined): string[] => [...(each?.keys ?? []), ...(each?.peers ?? [])];
  return admitted(orders).some((each) => !admitted(told).includes(each));
}

function planCreation(orders: Orders, snapshot: WorkspaceSnapshot): Pick<PodPlan, 'create' | 'dueAt'> {
  const { job, pods, now, kept, needsDiscard, times } = snapshot;
  if (orders.isLast && !(needsDiscard && kept)) return { dueAt: Infinity };
  // Two pods must not apply saves to one volume. When the running pod ends, the watch asks for another step.
  if (allWorkspacePods(job.metadata, pods).some((pod) => isRunning(pod) && !isLeaving(pod))) return { dueAt: Infinity };
  const earliest = times.created + CREATE_EVERY_MS;
  return now < earliest ? { dueAt: earliest } : { create: orders, dueAt: now + CREATE_EVERY_MS };
}

/** Takes the address of a deleted pod from the trials that can still be told, since that pod stays until none has it. */
function planRelease(mirrors: Pod[], { job, pods, now }: WorkspaceSnapshot): Pick<PodPlan, 'redirect' | 'dueAt'> {
  const deleted = allWorkspacePods(job.metadata, pods).find((pod) => pod.metadata.deletionTimestamp && isRunning(pod));
  const holding = mirrors.filter((pod) => !pod.metadata.deletionTimestamp && controlOf(pod, 'address'));
  if (!deleted || holding.length === 0) return { dueAt: Infinity };
  const { deletionTimestamp = '', deletionGracePeriodSeconds = 0 } = deleted.metadata;
  const dueAt = Date.parse(deletionTimestamp) - deletionGracePeriodSeconds * 1000 + RELEASE_AFTER_MS;
  return now < dueAt ? { dueAt } : { redirect: { address: '', pods: holding }, dueAt: Infinity };
}

function planOrders(pod: Pod, orders: Orders, snapshot: WorkspaceSnapshot): Pick<PodPlan, 'instruct' | 'dueAt'> {
  const told = controlOf(pod, 'orders');
  if (sameJson(told, orders)) return { dueAt: Infinity };
  const earliest = snapshot.times.ordered + KEPT_EVERY_MS;
  if (sameJson({ ...told, kept: orders.kept }, orders) && snapshot.now < earliest) return { dueAt: earliest };
  return { instruct: { pod, orders, admits: admitsMore(orders, told) }, dueAt: Infinity };
}

function planPods(pod: Pod | undefined, snapshot: WorkspaceSnapshot): PodPlan {
  const { job, pods, now, wanted, kept, key, cause, times } = snapshot;
  const living = workspacePods(job.metadata, pods);
  const remove = living.filter((each) => each !== pod && !isLeaving(each));
  const unread = living.filter(isLeaving).map((each): UnreadMessage => [each, 'last']);
  const transferEndsAt = transferEnd(job) > now ? transferEnd(job) : Infinity;
  if (!wanted) return { remove, unread, dueAt: transferEndsAt };

  const mirrors = mirrorsAmong(pods);
  const isAtRest = isInactive(job) && openRuns(job.status).length === 0;
  const isLast = isAtRest && mirrors.length === 0 && transferEndsAt === Infinity && !isUploading(job);
  const orders = { ...accessFor(mirrors, key), kept, isLast };
  if (!pod) {
    const { create, dueAt } = planCreation(orders, snapshot);
    const release = planRelease(mirrors, snapshot);
    return { ...release, remove, create, unread, dueAt: Math.min(transferEndsAt, dueAt, release.dueAt) };
  }
  // A pod that cannot start would never carry out its last orders, so it is deleted instead.
  const cannotStart = cause !== undefined && cause !== STARTING;
  if (isLast && !isServing(pod) && cannotStart) return { remove: [...remove, pod], unread, dueAt: transferEndsAt };

  const { instruct, dueAt } = planOrders(pod, orders, snapshot);
  const mayBeLockedOut = (each: Pod): boolean =>
    each.status?.podIP !== undefined && !mainContainer(each)?.state?.running;
  if (instruct?.admits || now < times.admitted + REMIND_FOR_MS || mirrors.some(mayBeLockedOut))
    unread.push([pod, [...(orders.keys ?? []), ...orders.peers].join()]);
  const address = pod.status?.podIP;
  const misdirected = mirrors.filter((each) => controlOf(each, 'address') !== address);
  const redirect = address ? { address, pods: misdirected } : undefined;
  return { remove, instruct, redirect, unread, dueAt: Math.min(transferEndsAt, dueAt) };
}

/** Decides, after a step, which workspace pods to create, instruct and delete, and when to look again. */
export function planWorkspace(snapshot: WorkspaceSnapshot): PodPlan & { memory: WorkspaceMemory } {
  const { pods, now, cause, wasEdited } = snapshot;
  const pod = currentPod(snapshot);
  const memory = {
    needsDiscard: (snapshot.needsDiscard || wasEdited) && !pod,
    isOnAnyNode: snapshot.isOnAnyNode || pods.some(isCutOffFromVolume),
  };
  const plan = planPods(pod, { ...snapshot, ...memory });
  const isAwaited = cause && (pod !== undefined || plan.dueAt < Infinity);
  return { ...plan, memory, dueAt: Math.min(plan.dueAt, isAwaited ? now + RECHECK_MS : Infinity) };
}
