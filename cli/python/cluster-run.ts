import { rmSync } from 'node:fs';
import type { TuningJob } from '../../operator/api/job.ts';
import { isFinished, WARNINGS, type Status } from '../../operator/api/status.ts';
import { hasVolume } from '../../operator/api/workspace.ts';
import { isUploading } from '../../operator/controller/workspace/transfer.ts';
import { openRuns } from '../../operator/engine/state/attempt.ts';
import { InputError } from '../errors.ts';
import { checkManifest } from '../manifest/jobs.ts';
import { ClusterSource } from '../source/cluster.ts';
import { patchJob, untilObserved } from '../source/transfer.ts';
import { storedJob } from '../submit/apply.ts';
import { submitJob, withdraw, workspaceFor } from '../submit/submit-job.ts';
import { UploadArchive } from '../submit/upload-archive.ts';
import { allPaths } from '../submit/upload-list.ts';
import { isCurrent, isOver, noticesOf } from '../view/job-state.ts';
import { callerEditProblems } from './edit-problems.ts';
import type { AttachRequest, SubmitRequest, ToCaller, ToJob } from './protocol.ts';
import { startMistake } from './start-mistake.ts';

const NOTICES = ['Blocked', 'Queued', 'Suspended', 'Throttled', ...WARNINGS];

function isAtRest(job: TuningJob): boolean {
  return isOver(job) || (isCurrent(job) && job.status?.phase === 'Suspended' && openRuns(job.status).length === 0);
}

/** One job on a cluster, submitted or found, and followed for the Python caller. */
export class ClusterRun {
  readonly #request: SubmitRequest | AttachRequest;
  readonly #tell: (message: ToCaller) => void;
  /** Aborted with the kind of the caller's message. */
  readonly #stop = new AbortController();
  /** The numbers of the finished trials that the caller has. */
  readonly #finished = new Set<number>();
  #notices = new Set<string>();
  #isNew = false;

  constructor(request: SubmitRequest | AttachRequest, tell: (message: ToCaller) => void) {
    this.#request = request;
    this.#tell = tell;
  }

  receive({ kind }: ToJob): void {
    if (kind === 'interrupt' || kind === 'leave') this.#stop.abort(kind);
  }

  async run(): Promise<void> {
    const request = this.#request;
    try {
      const job = await (request.kind === 'submit' ? this.#submit(request) : this.#attach(request));
      if (!job) return;
      await this.#follow(...job);
    } catch (error) {
      if (!this.#stop.signal.aborted) throw error;
    }
    this.#tell({ kind: 'ended' });
  }

  async #attach({ cluster, name }: AttachRequest): Promise<[ClusterSource, TuningJob]> {
    const source = await ClusterSource.open(cluster);
    const job = await source.get({ name });
    await this.#open(source, job, job);
    return [source, job];
  }

  async #submit({
    cluster,
    manifest: value,
    fresh,
    scratch,
    isHyperopt,
  }: SubmitRequest): Promise<[ClusterSource, TuningJob] | undefined> {
    const { metadata, spec, problems } = checkManifest(value);
    if (!metadata || !spec || problems.length > 0) {
      this.#tell({ kind: 'invalid', problems });
      return undefined;
    }
    const [source, { signal }] = [await ClusterSource.open(cluster), this.#stop];
    const manifest = { metadata, spec, value, types: { floats: new Map(), configFloats: [] } };
    const found = await storedJob(source, manifest);
    const before = found && !isUploading(found) ? found : undefined;
    if (before && fresh) {
      const remedy = `give the job another name, or run kubectl delete tuningjob ${metadata.name} -n ${source.namespace}`;
      throw new InputError(`fresh=True would destroy the results of ${metadata.name} on the cluster: ${remedy}`);
    }
    const archive = await UploadArchive.of(scratch, allPaths(scratch), signal);
    rmSync(scratch, { recursive: true, force: true });
    const workspace = workspaceFor(manifest, before, archive);
    const refused = callerEditProblems(before, { ...spec, workspace }, isHyperopt);
    if (refused.length > 0) {
      this.#tell({ kind: 'invalid', problems: refused, isEdit: true });
      return undefined;
    }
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

  /** An interrupt of the call that submitted the job suspends it, so that nothing is spent unseen. */
  async #follow(source: ClusterSource, job: TuningJob): Promise<void> {
    const [{ signal }, { connection }, isOwn] = [this.#stop, source, this.#request.kind === 'submit'];
    const suspend = (): Promise<unknown> => patchJob(connection, job.metadata, { spec: { suspend: true } });
    let [latest, reporting, mayBeMistaken] = [job, Promise.resolve(), isOwn];
    let mistake: string | undefined;
    const see = (seen: TuningJob): boolean => {
      latest = seen;
      mistake = mayBeMistaken ? startMistake(seen) : undefined;
      mayBeMistaken &&= !seen.status?.trials.some(
        ({ metrics, generation }) => metrics && generation === job.metadata.generation,
      );
      if (!mistake) reporting = reporting.then(() => (latest === seen ? this.#report(source, seen) : undefined));
      // Its failure is thrown below.
      reporting.catch(() => undefined);
      return mistake !== undefined || isAtRest(seen);
    };
    const stopped = new Promise((resolve) =>
      signal.aborted ? resolve(undefined) : signal.addEventListener('abort', resolve),
    );
    const following = untilObserved(connection, job).then(() =>
      source.follow(job.metadata, { see, warn: (text) => this.#say(text) }),
    );
    await Promise.race([following, stopped]);
    if (mistake) {
      await (this.#isNew ? withdraw(connection, job) : suspend());
      throw new InputError(mistake);
    }
    if (isOwn && signal.reason === 'interrupt' && !isOver(latest)) {
      await suspend().catch((error: unknown) =>
        this.#say(`the job could not be suspended, and goes on: ${(error as Error).message}`),
      );
    }
    await reporting;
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
    const [said, notices] = [this.#notices, noticesOf(status).filter(({ type }) => NOTICES.includes(type))];
    this.#notices = new Set(notices.map(({ reason }) => reason));
    // Before the first trial, a job is queued only behind its own upload.
    for (const { reason, message } of status.startTime || status.reason !== 'Queued' ? notices : [])
      if (!said.has(reason)) this.#say(message, reason);
  }

  #say(message: string, reason = 'Cluster'): void {
    this.#tell({ kind: 'notice', reason, message });
  }
}
