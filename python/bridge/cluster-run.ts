import { rmSync } from 'node:fs';
import { InputError, withDetails } from '../../client/errors.ts';
import { checkManifest } from '../../client/manifest/jobs.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import { isAtRest, isCurrent, isOver, noticesOf } from '../../client/source/job-state.ts';
import type { SourceOptions } from '../../client/source/source.ts';
import { patchJob, untilObserved, waitingFor } from '../../client/source/transfer.ts';
import { plainManifest, storedJob } from '../../client/submit/apply.ts';
import { submitJob, withdraw, workspaceFor } from '../../client/submit/submit-job.ts';
import { UploadArchive } from '../../client/submit/upload-archive.ts';
import { allPaths } from '../../client/submit/upload-list.ts';
import { trialGeneration, type TuningJob } from '../../operator/api/job.ts';
import { editProblems } from '../../operator/api/rules/edit-rules.ts';
import { hasVolume } from '../../operator/api/spec/workspace.ts';
import { isFinished, WARNINGS, type Status } from '../../operator/api/status/status.ts';
import { CHOOSE_STORAGE, isUploading } from '../../operator/contract/transfer.ts';
import {
  brokenTrial,
  hasStartedSince,
  isPermanent,
  isWorkerBroken,
  permanentCause,
} from '../../operator/engine/plan/broken-setup.ts';
import { failureParts } from '../../operator/engine/results/outcome.ts';
import type { Cause } from '../../operator/engine/state/attempt.ts';
import { invalid } from './invalid.ts';
import type { Channel } from './protocol.ts';

const NOTICES = ['Blocked', 'Queued', 'Suspended', 'Throttled', ...WARNINGS];

type JobTest = (job: TuningJob) => boolean;

export interface AttachParams {
  where: SourceOptions;
  name: string;
}

export interface SubmitParams {
  where: SourceOptions;
  manifest: unknown;
  fresh: boolean;
  /** The folder to upload. It is removed once it has been packed. */
  scratch: string;
}

/** Why the job's workers cannot start, if they cannot. An objective's own errors are left to its trials. */
function workerCause(job: TuningJob): Cause | undefined {
  const { spec, status } = job;
  if (!status || !isCurrent(job)) return undefined;
  const trial = brokenTrial(spec, status, status.counts.succeeded, trialGeneration(job));
  if (!trial || !isWorkerBroken(spec, trial)) return undefined;
  return { reason: trial.reason ?? '', message: failureParts(trial).error ?? trial.message ?? '' };
}

/** Gives a code to the operator's message about a claim that gets no volume, which the status holds only as text. */
function withStorageCode(error: Error): Error {
  if (!error.message.endsWith(CHOOSE_STORAGE)) return error;
  return withDetails(error, { code: 'NoStorage', cause: error.message.slice(0, -CHOOSE_STORAGE.length) });
}

/** One job on a cluster, submitted or found, and followed for the Python caller. */
export class ClusterRun {
  readonly #tell: Channel['tell'];
  /** Aborted with the kind of the caller's message. */
  readonly #stop = new AbortController();
  /** The numbers of the finished trials that the caller has. */
  readonly #finished = new Set<number>();
  #notices = new Set<string>();
  #isNew = false;

  constructor({ tell, listen }: Channel) {
    this.#tell = tell;
    listen(({ kind }) => {
      if (kind === 'interrupt' || kind === 'leave') this.#stop.abort(kind);
    });
  }

  attach({ where, name }: AttachParams): Promise<void> {
    return this.#unlessStopped(async () => {
      const source = await ClusterSource.open(where);
      const job = await source.get({ name });
      await this.#open(source, job, job);
      await this.#follow(source, job, isAtRest);
    });
  }

  submit(params: SubmitParams): Promise<void> {
    return this.#unlessStopped(async () => this.#followOwn(...(await this.#submit(params))));
  }

  /** Does the work, and ignores any error that it ends with after the caller has stopped it. */
  async #unlessStopped(work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => {
      if (!this.#stop.signal.aborted) throw withStorageCode(error as Error);
    });
  }

  async #submit({ where, manifest: value, fresh, scratch }: SubmitParams): Promise<[ClusterSource, TuningJob]> {
    const { metadata, spec, problems } = checkManifest(value);
    if (!metadata || !spec || problems.length > 0) throw invalid('Invalid', problems);
    const source = await ClusterSource.open(where);
    const { signal } = this.#stop;
    const manifest = plainManifest(metadata, spec, value);
    const found = await storedJob(source, manifest);
    const before = found && !isUploading(found) ? found : undefined;
    if (before && fresh) {
      const details = { code: 'FreshOnCluster', name: metadata.name, namespace: source.namespace };
      throw withDetails(new InputError(`${metadata.name} exists`), details);
    }
    const archive = await UploadArchive.of(scratch, allPaths(scratch), signal);
    rmSync(scratch, { recursive: true, force: true });
    const workspace = workspaceFor(manifest, before, archive);
    const refused = editProblems(before, { ...spec, workspace });
    if (refused.length > 0) throw invalid('InvalidEdit', refused);
    if (hasVolume(workspace) && !spec.workspace && !before)
      this.#say(
        `the upload of ${Math.round(archive.bytes / 1e6)} MB gets a volume of ${workspace.size ?? ''}, which lasts until the job is deleted.`,
      );
    const job = await submitJob(source, manifest, before, archive, { say: (text) => this.#say(text), signal });
    await archive.close();
    this.#isNew = !before;
    this.#say(`${metadata.name} runs in ${source.connection.describe(source.namespace)}.`);
    await this.#open(source, job, before);
    return [source, job];
  }

  async #open(source: ClusterSource, job: TuningJob, before: TuningJob | undefined): Promise<void> {
    const stored = before && (await source.withHistory(before));
    for (const { number } of stored?.status?.trials.filter(isFinished) ?? []) this.#finished.add(number);
    this.#tell({ kind: 'opened', stored, job: { ...job, status: undefined }, context: source.connection.context });
  }

  /**
   * Follows the job that this call submitted. An interrupt suspends it, so that nothing is spent unseen. A set-up that
   * cannot work is thrown as an error, and a new job in which nothing has started is then deleted.
   */
  async #followOwn(source: ClusterSource, job: TuningJob): Promise<void> {
    const { signal } = this.#stop;
    const { connection } = source;
    const generation = trialGeneration(job);
    const setSuspend = (suspend: boolean): Promise<TuningJob> =>
      patchJob(connection, job.metadata, { spec: { suspend } });
    const works = (seen: TuningJob): boolean => hasStartedSince(seen, generation);
    const isBlocked = (seen: TuningJob): boolean => permanentCause(seen, generation) !== undefined;
    const isBroken = (seen: TuningJob): boolean => isBlocked(seen) || workerCause(seen) !== undefined;

    let latest = await this.#follow(source, job, (seen) => isAtRest(seen) || isBlocked(seen), isBroken);
    let cause: Cause | undefined = permanentCause(latest, generation);
    if (cause && !signal.aborted) {
      // Suspending stops the blocked trials. If another starts meanwhile, as on a node that has the image, the job goes on.
      const isSettled = (seen: TuningJob): boolean => isAtRest(seen) || works(seen);
      latest = await this.#follow(source, await setSuspend(true), isSettled, () => true);
      if (works(latest)) {
        cause = undefined;
        latest = await this.#follow(source, await setSuspend(false), isAtRest, isBroken);
      }
    }
    cause ??= workerCause(latest);
    if (signal.reason === 'interrupt' && !isOver(latest)) {
      await setSuspend(true).catch((error: unknown) =>
        this.#say(`the job could not be suspended, and goes on: ${(error as Error).message}`),
      );
    }
    if (!cause || signal.aborted) return;
    // Someone who may create jobs need not be allowed to delete them, and must still learn what is wrong.
    if (this.#isNew) await withdraw(connection, job).catch(() => false);
    throw withDetails(new InputError(cause.message), { code: 'BrokenSetup', ...cause });
  }

  /**
   * Follows the job until `isDone` holds for it or the caller stops waiting, and returns it as it was last seen. Each
   * state is reported to the caller, unless `isHeldBack` holds for it.
   */
  async #follow(source: ClusterSource, job: TuningJob, isDone: JobTest, isHeldBack?: JobTest): Promise<TuningJob> {
    const { signal } = this.#stop;
    let latest = job;
    let reporting = Promise.resolve();
    const see = (seen: TuningJob): boolean => {
      latest = seen;
      if (!isHeldBack?.(seen))
        reporting = reporting.then(() => (latest === seen ? this.#report(source, seen) : undefined));
      // A failure of the report is thrown below.
      reporting.catch(() => undefined);
      return isDone(seen);
    };
    const stopped = new Promise((resolve) =>
      signal.aborted ? resolve(undefined) : signal.addEventListener('abort', resolve),
    );
    const following = untilObserved(source.connection, job).then(() =>
      source.follow(job.metadata, { see, warn: (text) => this.#say(text) }),
    );
    await Promise.race([following, stopped]);
    await reporting;
    return latest;
  }

  async #report(source: ClusterSource, job: TuningJob): Promise<void> {
    const { status } = await source.withHistory(job).catch(() => job);
    if (!status || !isCurrent(job)) return;
    const trials = status.trials.filter(({ number }) => !this.#finished.has(number));
    for (const { number } of trials.filter(isFinished)) this.#finished.add(number);
    this.#tell({ kind: 'status', status: { ...status, trials } });
    this.#sayNotices(status);
  }

  #sayNotices(status: Status): void {
    const said = this.#notices;
    const notices = noticesOf(status).filter(({ type }) => NOTICES.includes(type));
    this.#notices = new Set(notices.map(({ reason }) => reason));
    // Before the first trial, a job is queued only behind its own upload.
    for (const notice of status.startTime || status.reason !== 'Queued' ? notices : []) {
      const mayPass = notice.type === 'Blocked' && !isPermanent(notice);
      if (!said.has(notice.reason)) this.#say(mayPass ? waitingFor(notice) : notice.message, notice.reason);
    }
  }

  #say(message: string, reason = 'Cluster'): void {
    this.#tell({ kind: 'notice', reason, message });
  }
}
