import { Readable } from 'node:stream';
import { archiveName, GROUP, type TrialArchive, type TuningJob, withoutTrials } from '../../operator/api/job.ts';
import type { Steering } from '../../operator/api/spec/steering.ts';
import { hasVolume } from '../../operator/api/spec/workspace.ts';
import { isOpen, type Trial } from '../../operator/api/status/status.ts';
import { resolveTemplate } from '../../operator/api/trial/container.ts';
import { profileOf } from '../../operator/api/trial/resource/presets.ts';
import { NO_SUCH_FOLDER, type FolderPart } from '../../operator/contract/files.ts';
import { ANNOTATIONS, ARCHIVES, attemptSelector, JOBS, LABELS, podName } from '../../operator/contract/names.ts';
import { mainContainer, type Pod } from '../../operator/contract/pod.ts';
import { resultPodOf, withContainer } from '../../operator/contract/resource-pods.ts';
import { attemptOutput, attemptParts, type AttemptInLog } from '../../operator/contract/worker-log.ts';
import { attemptKey, type RunWithId } from '../../operator/engine/state/attempt.ts';
import { ExitError } from '../../operator/kube/exec.ts';
import { listPages, pathOf, PODS, type Page } from '../../operator/kube/resource.ts';
import type { Call } from '../../operator/kube/transport.ts';
import { watch } from '../../operator/kube/watch.ts';
import { InputError } from '../errors.ts';
import { ArchiveCache } from './archive-cache.ts';
import { Connection, unless } from './connection.ts';
import { steerOnCluster } from './edit-spec.ts';
import { storedName } from '../job-name.ts';
import type { ByteReader, Follower, JobName, JobSource, LogRequest, SourceOptions } from './source.ts';
import { checkMayExec, readVolume, whileLeased } from './transfer.ts';

const PAGE_SIZE = 50;
/** Jobs can be half a megabyte each, and a server may be listing them for many users at once. */
const SHARED_PAGE_SIZE = 10;

export class ClusterSource implements JobSource {
  readonly place: string;
  readonly connection: Connection;
  readonly namespace: string;
  readonly #allNamespaces: boolean;
  readonly #ownArchives = new ArchiveCache();
  readonly #sharedArchives: ArchiveCache | undefined;

  static async open(options: SourceOptions): Promise<ClusterSource> {
    return new ClusterSource(await Connection.open(options), options);
  }

  /** A server passes `sharedArchives` to the sources of all its users, so that it holds each job's trials once. */
  constructor(
    connection: Connection,
    { namespace, allNamespaces = false }: SourceOptions,
    sharedArchives?: ArchiveCache,
  ) {
    this.connection = connection;
    this.namespace = namespace ?? connection.namespace;
    this.#allNamespaces = allNamespaces;
    this.#sharedArchives = sharedArchives;
    this.place = allNamespaces ? 'all namespaces' : `namespace ${this.namespace}`;
  }

  list(): Promise<TuningJob[]> {
    const path = pathOf(JOBS, this.#allNamespaces ? undefined : this.namespace);
    const pageSize = this.#sharedArchives ? SHARED_PAGE_SIZE : PAGE_SIZE;
    const read = async (): Promise<TuningJob[]> => {
      const jobs: TuningJob[] = [];
      for await (const page of listPages<TuningJob>(this.connection.transport, { path }, pageSize))
        jobs.push(...page.items.map(withoutTrials));
      return jobs;
    };
    return this.connection.explaining(read());
  }

  /** Like `get`, but resolves to undefined if there is no such job. */
  async find({ name, namespace = this.namespace }: JobName): Promise<TuningJob | undefined> {
    return this.connection.json<TuningJob>({ path: pathOf(JOBS, namespace, storedName(name)) }).catch(unless(404));
  }

  async get({ name, namespace = this.namespace }: JobName): Promise<TuningJob> {
    const job = await this.find({ name, namespace });
    if (job) return job;
    throw new InputError(`no job "${name}" in namespace ${namespace}: parzen list -A lists them`);
  }

  steer(job: TuningJob, request: Steering): Promise<TuningJob> {
    return steerOnCluster(this.connection, job, request);
  }

  async delete(job: JobName): Promise<void> {
    const { name, namespace, uid } = (await this.get(job)).metadata;
    const body = { preconditions: { uid }, propagationPolicy: 'Background' };
    await this.connection.json({ method: 'DELETE', path: pathOf(JOBS, namespace, name), body });
  }

  async withHistory(job: TuningJob): Promise<TuningJob> {
    if (!job.status?.archives) return job;
    const { archives: count, ...status } = job.status;
    const cache = await this.#archivesFor(job);
    const archived = await cache.trialsOf(job.metadata.uid, count, (sequence) => this.#readArchive(job, sequence));
    const trials = archived.concat(status.trials).sort((a, b) => a.number - b.number);
    return { ...job, status: { ...status, trials } };
  }

  /** Follows a job with a watch. A poll could miss the end of a job that `ttlSecondsAfterFinished` deletes at once. */
  async follow(name: JobName, follower: Follower): Promise<TuningJob> {
    const first = await this.get(name);
    if (follower.see(first)) return first;
    const { uid, namespace } = first.metadata;
    const stop = new AbortController();
    return new Promise<TuningJob>((resolve, reject) => {
      const see = (job: TuningJob | undefined): void => {
        if (stop.signal.aborted) return;
        if (job?.metadata.uid !== uid) reject(new Error(`${name.name} was deleted before it ended`));
        else if (follower.see(job)) resolve(job);
        else return;
        stop.abort();
      };
      const warn = ({ error = '' }: { error?: string }): void => {
        // Every error is retried, even 403, since an API server that is starting up forbids everything for a moment.
        follower.warn(`Cannot watch the job for now (${error}). Trying again.`);
      };
      const options = {
        path: pathOf(JOBS, namespace),
        query: { fieldSelector: `metadata.name=${first.metadata.name}` },
      };
      void watch<TuningJob, TuningJob>(
        this.connection.transport,
        { ...options, log: { info: () => undefined, warn }, signal: stop.signal },
        { trim: (job) => job, listed: ([job]) => see(job), changed: see, deleted: () => see(undefined) },
      );
    });
  }

  async log(job: TuningJob, latest: RunWithId, request: LogRequest): Promise<AsyncIterable<Uint8Array> | undefined> {
    const query = { follow: request.follow, tailLines: request.lines };
    if (job.spec.trial.resource) {
      const { name, annotations } = (await this.#resultPod(job, latest))?.metadata ?? {};
      return name ? this.#podLog(job, name, { ...query, container: annotations?.[ANNOTATIONS.container] }) : undefined;
    }
    if (!latest.run.worker) {
      // An attempt on a worker has no log yet: until the status has its start, its part of the worker's log cannot be
      // found.
      return job.spec.trial.reuse && isOpen(latest.run)
        ? undefined
        : this.#podLog(job, podName(job.metadata, latest.id), query);
    }
    const attempt = await this.inWorkerLog(job, latest, request.follow);
    if (!attempt || request.follow) return attempt && attemptOutput(attempt);
    const parts = (await Readable.from(attemptParts(attempt)).toArray()) as unknown[];
    return parts.length > 0 ? Readable.from(parts.filter((part) => Buffer.isBuffer(part))) : undefined;
  }

  /** Locates an attempt in the log of the worker that ran it. Returns undefined if the worker's pod is gone. */
  async inWorkerLog(job: TuningJob, { id, run }: RunWithId, follow = false): Promise<AttemptInLog | undefined> {
    const { worker, startTime } = run;
    const pod =
      worker &&
      (await this.connection.json<Pod>({ path: pathOf(PODS, job.metadata.namespace, worker) }).catch(unless(404)));
    if (!pod) return undefined;
    // `startTime` and the log's timestamps both come from the node's clock. A worker's first trial also gets the output
    // from before its start.
    const sinceTime = worker === podName(job.metadata, id) ? undefined : startTime?.replace(/\.\d+/, '');
    return {
      podName: worker,
      id: attemptKey(id),
      isLatest: pod.metadata.labels?.[LABELS.attempt] === attemptKey(id),
      open: async (isProbe) =>
        (await this.#podLog(job, worker, { sinceTime, follow: follow && !isProbe })) ?? Readable.from([]),
    };
  }

  async readFolder(
    job: TuningJob,
    name: string,
    part: FolderPart,
    read: ByteReader,
    say: (text: string) => void,
  ): Promise<boolean> {
    const { metadata, spec } = job;
    if (!hasVolume(spec.workspace))
      throw new InputError(
        `the job ${metadata.name} kept no files, since it has no volume: give the next job a workspace with a size or a claim`,
      );
    await checkMayExec(this.connection, metadata.namespace ?? this.namespace);
    try {
      await whileLeased(this.connection, metadata, () =>
        readVolume(this.connection, metadata, ['send', name, part], read, { say }),
      );
      return true;
    } catch (error) {
      if (error instanceof ExitError && error.exitCode === NO_SUCH_FOLDER) return false;
      throw error;
    }
  }

  async #resultPod({ metadata, spec }: TuningJob, { id }: RunWithId): Promise<Pod | undefined> {
    const query = { labelSelector: attemptSelector(metadata.uid, [attemptKey(id)]) };
    const { items } = await this.connection.json<Page<Pod>>({ path: pathOf(PODS, metadata.namespace), query });
    const profile = profileOf(spec.trial);
    const pods = items.map((pod) => withContainer(pod, profile));
    return resultPodOf(pods, profile, (pod) => mainContainer(pod)?.state?.terminated?.exitCode === 0);
  }

  /**
   * Opens a pod's log. Returns undefined if the pod is gone (404), has no node yet (204), or its container has not
   * started (400).
   */
  async #podLog(job: TuningJob, pod: string, given: Call['query']): Promise<AsyncIterable<Uint8Array> | undefined> {
    const path = pathOf(PODS, job.metadata.namespace, pod, 'log');
    const query = { container: resolveTemplate(job.spec.trial).container.name, ...given };
    const response = await this.connection.stream({ path, query }).catch(unless(400, 404));
    if (response?.statusCode !== 204) return response;
    response.resume();
    return undefined;
  }

  /**
   * The cache that this user may read a job's archives from. That is the shared one only if the API server says, each
   * time, that they may get every archive of the namespace. Anyone else must fetch each archive with their own rights.
   */
  async #archivesFor({ metadata: { namespace } }: TuningJob): Promise<ArchiveCache> {
    const request = { verb: 'get', group: GROUP, resource: ARCHIVES.plural, namespace };
    return this.#sharedArchives && (await this.connection.may(request)) ? this.#sharedArchives : this.#ownArchives;
  }

  async #readArchive({ metadata }: TuningJob, sequence: number): Promise<Trial[]> {
    const name = archiveName(metadata.uid, sequence);
    const path = pathOf(ARCHIVES, metadata.namespace, name);
    const archive = await this.connection.json<TrialArchive>({ path }).catch(unless(404));
    if (archive) return archive.trials;
    throw new Error(`some trials of ${metadata.name} were in TrialArchive ${name}, which is gone: restore it`);
  }
}
