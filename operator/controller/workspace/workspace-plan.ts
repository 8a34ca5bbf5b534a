/** What must be done about a job's workspace pod. These rules never wait, and read no clock. */
import type { TuningJob } from '../../api/job.ts';
import { sameJson } from '../../api/json.ts';
import { hasEnded } from '../../api/status/status.ts';
import { controlOf } from '../../contract/control.ts';
import type { Control } from '../../contract/files.ts';
import { ANNOTATIONS } from '../../contract/names.ts';
import { isOver, mainContainer, type Pod } from '../../contract/pod.ts';
import { isUploading, transferEnd } from '../../contract/transfer.ts';
import { allWorkspacePods, isRunning, isServing, workspacePods } from '../../contract/workspace-pod.ts';
import { openRuns } from '../../engine/state/attempt.ts';
import type { KeptFolders } from '../../engine/state/folders.ts';
import { keyOfToken } from '../../files/tokens.ts';
import type { UnreadMessage } from '../cluster/reminders.ts';
import { hasExited, isCutOffFromVolume, isLeaving } from './pod-state.ts';

const CREATE_EVERY_MS = 5000;
/** Folders are discarded this late at most, which saves a write for each trial. */
const KEPT_EVERY_MS = 1000;
/** For this long after it is told to let another pod in, the workspace's pod is reminded of that. */
const REMIND_FOR_MS = 5000;

type Orders = Control['orders'];

export interface WorkspaceState {
  job: TuningJob;
  /** All of the job's pods. */
  pods: Pod[];
  now: number;
  /** The claim that the workspace's pod should mount, and the revision that it should have. Undefined with no volume. */
  wanted: { claim: string; revision: string } | undefined;
}

export interface WorkspaceSnapshot extends WorkspaceState {
  kept: KeptFolders | undefined;
  /** The public key of the tokens that this operator gives out. */
  key: string;
  /** An edit may have lowered `keep`, and no pod has been made since to act on that. */
  owesPass: boolean;
  /** The workspace cannot start, for a reason that time alone may not mend. */
  isBlocked: boolean;
  /** When a pod was last created, when one was last given orders, and when those last let in something new. */
  times: Record<'created' | 'ordered' | 'admitted', number>;
}

export interface WorkspacePlan {
  remove: Pod[];
  /** The orders of a pod to create. */
  create?: Orders | undefined;
  /** `admits` says that the orders let in something new. */
  instruct?: { pod: Pod; orders: Orders; admits: boolean } | undefined;
  /** The trials' pods that must be told the address of the workspace's. */
  redirect?: { pods: Pod[]; address: string } | undefined;
  /** The workspace's pods that may not have seen their orders, each with a name for those. */
  unread: UnreadMessage[];
  dueAt: number;
}

/** A pod that an operator without tokens made. It answers only the trials' pods of that operator. */
export function takesNoTokens({ metadata }: Pod): boolean {
  return metadata.annotations?.[ANNOTATIONS.revision] === undefined;
}

/** The pod that serves the workspace, or is on its way to. One of another revision stays only while a transfer uses it. */
export function currentPod({ job, pods, now, wanted }: WorkspaceState): Pod | undefined {
  return workspacePods(job.metadata, pods).find((pod) => {
    const { annotations = {} } = pod.metadata;
    if (!wanted || annotations[ANNOTATIONS.claim] !== wanted.claim || hasExited(pod) || isLeaving(pod)) return false;
    if (isCutOffFromVolume(pod)) return false;
    return annotations[ANNOTATIONS.revision] === wanted.revision || (isServing(pod) && now < transferEnd(job));
  });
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

function planCreation(orders: Orders, snapshot: WorkspaceSnapshot): Pick<WorkspacePlan, 'create' | 'dueAt'> {
  const { job, pods, now, kept, owesPass, times } = snapshot;
  if (orders.isLast && !(owesPass && kept)) return { dueAt: Infinity };
  // Two pods must not apply saves to one volume. The end of the other brings another step.
  if (allWorkspacePods(job.metadata, pods).some((pod) => isRunning(pod) && !isLeaving(pod))) return { dueAt: Infinity };
  const earliest = times.created + CREATE_EVERY_MS;
  return now < earliest ? { dueAt: earliest } : { create: orders, dueAt: now + CREATE_EVERY_MS };
}

function planOrders(pod: Pod, orders: Orders, snapshot: WorkspaceSnapshot): Pick<WorkspacePlan, 'instruct' | 'dueAt'> {
  const told = controlOf(pod, 'orders');
  if (sameJson(told, orders)) return { dueAt: Infinity };
  const earliest = snapshot.times.ordered + KEPT_EVERY_MS;
  if (sameJson({ ...told, kept: orders.kept }, orders) && snapshot.now < earliest) return { dueAt: earliest };
  return { instruct: { pod, orders, admits: admitsMore(orders, told) }, dueAt: Infinity };
}

export function planWorkspace(snapshot: WorkspaceSnapshot): WorkspacePlan {
  const { job, pods, now, wanted, kept, key, isBlocked, times } = snapshot;
  const pod = currentPod(snapshot);
  const living = workspacePods(job.metadata, pods);
  const remove = living.filter((each) => each !== pod && !isLeaving(each));
  const unread = living.filter(isLeaving).map((each): UnreadMessage => [each, 'last']);
  const leaseEnd = transferEnd(job) > now ? transferEnd(job) : Infinity;
  if (!wanted) return { remove, unread, dueAt: leaseEnd };

  const mirrors = mirrorsAmong(pods);
  const isAtRest = (hasEnded(job.status) || job.status?.phase === 'Suspended') && openRuns(job.status).length === 0;
  const isLast = isAtRest && mirrors.length === 0 && leaseEnd === Infinity && !isUploading(job);
  const orders = { ...accessFor(mirrors, key), kept, isLast };
  if (!pod) {
    const { create, dueAt } = planCreation(orders, snapshot);
    return { remove, create, unread, dueAt: Math.min(leaseEnd, dueAt) };
  }
  // A pod that cannot start has nothing to finish.
  if (isLast && !isServing(pod) && isBlocked) return { remove: [...remove, pod], unread, dueAt: leaseEnd };

  const { instruct, dueAt } = planOrders(pod, orders, snapshot);
  const mayBeLockedOut = (each: Pod): boolean =>
    each.status?.podIP !== undefined && !mainContainer(each)?.state?.running;
  if (instruct?.admits || now < times.admitted + REMIND_FOR_MS || mirrors.some(mayBeLockedOut))
    unread.push([pod, [...(orders.keys ?? []), ...orders.peers].join()]);
  const address = pod.status?.podIP;
  const redirect = address
    ? { address, pods: mirrors.filter((each) => controlOf(each, 'address') !== address) }
    : undefined;
  return { remove, instruct, redirect, unread, dueAt: Math.min(leaseEnd, dueAt) };
}
