import type { Metadata } from '../../api/job.ts';
import type { MlflowClient, MlflowRun } from './client.ts';
import { batchesOf, OPEN, PARENT, tagsOf, type Entry } from './entries.ts';

const TAG = { uid: 'parzen.job_uid', key: 'parzen.trial', version: 'parzen.version' };

interface Known {
  id: string;
  version: string | undefined;
  /** A user deleted the run, so it is left alone. */
  isDeleted?: boolean;
}

function tagOf({ data }: MlflowRun, name: string): string | undefined {
  return data?.tags?.find(({ key }) => key === name)?.value;
}

function weightOf({ data = {} }: MlflowRun): number {
  return [data.metrics, data.params, data.tags].reduce((sum, list) => sum + (list?.length ?? 0), 0);
}

/** One job's runs. MLflow itself is the record of which exist, found by their tags, so a restart makes none twice. */
export class JobRuns {
  experimentId: string | undefined;
  readonly #client: MlflowClient;
  readonly #job: Metadata;
  readonly #experiment: string;
  readonly #known = new Map<string, Known>();
  readonly #creating = new Map<string, Promise<Known>>();
  #lookup: Promise<void> | undefined;

  constructor(client: MlflowClient, job: Metadata, experiment: string) {
    this.#client = client;
    this.#job = job;
    this.#experiment = experiment;
  }

  get parentId(): string | undefined {
    return this.#known.get(PARENT)?.id;
  }

  /** After a failure, a request may have succeeded with no answer, so the runs are looked up again. */
  forgetLookup(): void {
    this.#lookup = undefined;
  }

  /** The run's id, unless a user has deleted it. Creates it if need be. */
  async open(key: string, startTime?: string): Promise<string | undefined> {
    const { id, isDeleted } = await this.#find(key, startTime);
    return isDeleted ? undefined : id;
  }

  async send({ key, version, status, startTime, endTime, data }: Entry): Promise<void> {
    const known = await this.#find(key, startTime);
    if (known.isDeleted === true || known.version === version) return;
    const run_id = known.id;
    const content = data((await this.#client.getRun(run_id)).data ?? {});
    await this.#client.post('runs/update', { run_id, status, end_time: endTime && Date.parse(endTime) });
    // The version tag is sent last, so that it proves that everything else has arrived.
    content.tags.push(...tagsOf({ [TAG.version]: version }));
    for (const batch of batchesOf(content)) await this.#client.post('runs/log-batch', { run_id, ...batch });
    known.version = version;
  }

  /** For a job that was deleted: ends the runs that would otherwise show as running for ever. */
  async abandon(): Promise<void> {
    for (const { id, version, isDeleted } of this.#known.values()) {
      if (!isDeleted && version?.startsWith(OPEN))
        await this.#client.post('runs/update', { run_id: id, status: 'KILLED', end_time: Date.now() });
    }
  }

  async #find(key: string, startTime?: string): Promise<Known> {
    const parent = key === PARENT ? undefined : await this.#find(PARENT);
    await (this.#lookup ??= this.#look());
    const known = this.#known.get(key);
    if (known) return known;
    const creating =
      this.#creating.get(key) ?? this.#create(key, parent?.id, startTime).finally(() => this.#creating.delete(key));
    this.#creating.set(key, creating);
    return creating;
  }

  async #look(): Promise<void> {
    const experimentId = (this.experimentId = await this.#client.experimentId(this.#experiment));
    const found = new Map<string, (Known & { weight: number })[]>();
    for await (const run of this.#client.search(experimentId, `tags.\`${TAG.uid}\` = '${this.#job.uid}'`)) {
      const key = tagOf(run, TAG.key) ?? PARENT;
      const isDeleted = run.info.lifecycle_stage === 'deleted';
      const weight = run.info.run_id === this.#known.get(key)?.id ? Infinity : isDeleted ? -1 : weightOf(run);
      found.set(key, [
        ...(found.get(key) ?? []),
        { id: run.info.run_id, version: tagOf(run, TAG.version), isDeleted, weight },
      ]);
    }
    for (const [key, runs] of found) {
      if (this.#creating.has(key)) continue;
      const [kept, ...duplicates] = runs.sort((a, b) => b.weight - a.weight);
      if (kept) this.#known.set(key, kept);
      // A create that timed out can still succeed, after the one that replaced it.
      for (const { id, isDeleted } of duplicates)
        if (!isDeleted) await this.#client.post('runs/delete', { run_id: id });
    }
  }

  async #create(key: string, parentId: string | undefined, startTime: string | undefined): Promise<Known> {
    const { name, namespace, uid } = this.#job;
    const tags = tagsOf({
      'mlflow.parentRunId': parentId,
      'parzen.job': name,
      'parzen.namespace': namespace,
      [TAG.uid]: uid,
      [TAG.key]: parentId && key,
      [TAG.version]: OPEN,
    });
    const request = {
      experiment_id: this.experimentId,
      run_name: parentId ? `${name}-${key}` : name,
      start_time: startTime ? Date.parse(startTime) : Date.now(),
      tags,
    };
    const { run } = await this.#client.post<{ run: MlflowRun }>('runs/create', request).catch((error: unknown) => {
      this.forgetLookup();
      throw error;
    });
    const known = { id: run.info.run_id, version: OPEN };
    this.#known.set(key, known);
    return known;
  }
}
