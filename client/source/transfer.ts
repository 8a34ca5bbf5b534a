/** Reaches a job's volume, through the pod that the operator runs for it. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { trueCondition } from '../../operator/api/status/status.ts';
import { FILES_PROGRAM } from '../../operator/contract/files.ts';
import { ANNOTATIONS, CONTAINERS, JOBS, LABELS } from '../../operator/contract/names.ts';
import { waitCauseOf, type Pod } from '../../operator/contract/pod.ts';
import { STARTING } from '../../operator/contract/transfer.ts';
import { isServing, workspacePods } from '../../operator/contract/workspace-pod.ts';
import { isPermanent } from '../../operator/engine/plan/broken-setup.ts';
import type { Cause } from '../../operator/engine/state/attempt.ts';
import type { Execution } from '../../operator/kube/exec.ts';
import { pathOf, PODS, type Page } from '../../operator/kube/resource.ts';
import { InputError } from '../errors.ts';
import type { Connection } from './connection.ts';

const LEASE_MS = { lasts: 30_000, renewed: 8000 };
const POLL_MS = 100;
/**
 * How long to wait for the operator to see an edit. A running operator answers within a few seconds, even a busy one.
 */
const OPERATOR_MS = 10_000;
const SLOW_MS = 15_000;
const READ_TRIES = 3;

export interface Waiting {
  /** Tells the user what takes long. */
  say?: ((text: string) => void) | undefined;
  signal?: AbortSignal | undefined;
}

function pause(signal: AbortSignal | undefined): Promise<void> {
  return sleep(POLL_MS, undefined, { signal });
}

type JobRef = TuningJob['metadata'];

export function patchJob(
  connection: Connection,
  { name, namespace, uid }: JobRef,
  patch: { annotations?: object; spec?: object },
): Promise<TuningJob> {
  const body = { metadata: { uid, annotations: patch.annotations }, spec: patch.spec };
  const headers = { 'content-type': 'application/merge-patch+json' };
  return connection.json({ method: 'PATCH', path: pathOf(JOBS, namespace, name), headers, body });
}

function noOperator(connection: Connection, { namespace = '' }: JobRef): InputError {
  const remedy =
    "install Parzen's Helm chart, or check that its pod runs and that watchNamespaces covers this namespace";
  return new InputError(`no operator answers in ${connection.describe(namespace)}: ${remedy}`);
}

/** Returns the job once the operator has seen its latest edit. */
export async function untilObserved(
  connection: Connection,
  { metadata }: TuningJob,
  signal?: AbortSignal,
): Promise<TuningJob> {
  for (const deadline = Date.now() + OPERATOR_MS; ;) {
    const job = await connection.json<TuningJob>({ path: pathOf(JOBS, metadata.namespace, metadata.name) });
    if ((job.status?.observedGeneration ?? 0) >= metadata.generation) return job;
    if (Date.now() > deadline) throw noOperator(connection, metadata);
    await pause(signal);
  }
}

/**
 * Throws unless the user may use pods/exec. Call it first, so that nobody waits for a volume that they may not use. A
 * WebSocket opens with a GET, which needs the verb `get`, and newer API servers ask for `create` as well.
 */
export async function checkMayExec(connection: Connection, namespace: string): Promise<void> {
  for (const verb of ['get', 'create']) {
    if (!(await connection.may({ namespace, verb, resource: 'pods', subresource: 'exec' })))
      throw new InputError(
        `no permission: a workspace's files travel by pods/exec, and you may not ${verb} that in namespace ${namespace}. Ask for the edit role there, or for both get and create on pods/exec`,
      );
  }
}

/** What the user is told of a cause of waiting that may pass. */
export function waitingFor({ message }: Cause): string {
  return `${message.replace(/[.\s]+$/, '')}. This may pass, so Parzen keeps waiting.`;
}

/** The annotation that says a transfer is under way. `offset` is the cluster's clock less this machine's. */
export function leaseAnnotation(offset: number): Record<string, string> {
  return { [ANNOTATIONS.transferUntil]: new Date(Date.now() + offset + LEASE_MS.lasts).toISOString() };
}

/** Tells the operator, for as long as the work lasts, that the job's files are in use. */
export async function whileLeased<T>(connection: Connection, job: JobRef, work: () => Promise<T>): Promise<T> {
  const offset = await connection.clockOffset();
  const renew = (): Promise<unknown> => patchJob(connection, job, { annotations: leaseAnnotation(offset) });
  await renew();
  const timer = setInterval(() => void renew().catch(() => undefined), LEASE_MS.renewed);
  try {
    return await work();
  } finally {
    clearInterval(timer);
  }
}

async function podsOf(connection: Connection, job: JobRef): Promise<Pod[]> {
  const query = { labelSelector: `${LABELS.jobUid}=${job.uid},${LABELS.workspace}` };
  return workspacePods(job, (await connection.json<Page<Pod>>({ path: pathOf(PODS, job.namespace), query })).items);
}

async function untilServing(connection: Connection, job: JobRef, { say, signal }: Waiting): Promise<Pod> {
  const { name, namespace } = job;
  const slowAt = Date.now() + SLOW_MS;
  let said = '';
  let isAnswered = false;
  for (;;) {
    const pods = await podsOf(connection, job);
    const serving = pods.find(isServing);
    if (serving) return serving;
    const { status } = await connection.json<TuningJob>({ path: pathOf(JOBS, namespace, name) });
    const cause =
      trueCondition(status, 'Blocked') ?? (status?.completionTime && pods[0] ? waitCauseOf(pods[0]) : undefined);
    if (cause && isPermanent(cause)) throw new InputError(cause.message);
    isAnswered ||= pods.length > 0 || cause !== undefined;
    const isSlow = Date.now() >= slowAt;
    if (isSlow && !isAnswered) throw noOperator(connection, job);
    const text = cause ? waitingFor(cause) : STARTING.message;
    if ((cause ?? isSlow) && text !== said) say?.((said = text));
    await pause(signal);
  }
}

function executionIn({ metadata }: Pod, args: string[]): Execution {
  const path = pathOf(PODS, metadata.namespace, metadata.name);
  return { path, container: CONTAINERS.workspace, command: [...FILES_PROGRAM, ...args] };
}

/** Runs a command of operator/files on the job's volume, and yields its output. Call it within `whileLeased`. */
export async function* onVolume(
  connection: Connection,
  job: JobRef,
  args: string[],
  { input, ...waiting }: Waiting & { input?: AsyncIterable<Uint8Array> },
): AsyncGenerator<Uint8Array> {
  const pod = await untilServing(connection, job, waiting);
  yield* connection.execute({ ...executionIn(pod, args), input, signal: waiting.signal });
}

/**
 * Runs a command of operator/files on the job's volume, and gives `read` its output. It starts again if the workspace's
 * pod disappears meanwhile, since the pod may be evicted, or have been told to end just before the operator saw the
 * lease.
 */
export async function readVolume(
  connection: Connection,
  job: JobRef,
  args: string[],
  read: (output: AsyncIterable<Uint8Array>) => Promise<void>,
  waiting: Waiting,
): Promise<void> {
  for (let tries = 1; ; tries++) {
    const pod = await untilServing(connection, job, waiting);
    try {
      await read(connection.execute(executionIn(pod, args)));
      return;
    } catch (error) {
      const serving = (await podsOf(connection, job)).find(isServing);
      if (tries === READ_TRIES || serving?.metadata.uid === pod.metadata.uid) throw error;
    }
  }
}
