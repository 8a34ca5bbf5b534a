import { existsSync, readdirSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { closestHint } from '../../operator/api/schema/closest-hint.ts';
import type { Steering } from '../../operator/api/spec/steering.ts';
import { plannedCount, type Run } from '../../operator/api/status/status.ts';
import type { FolderPart } from '../../operator/contract/files.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';
import type { UnreadableJob } from '../display/job-views.ts';
import { InputError } from '../errors.ts';
import { storedName } from '../job-name.ts';
import { attemptFiles, readAttempt, readEnd } from '../local/state/attempt-folder.ts';
import { readJob, readJobWithoutTrials } from '../local/state/journal.ts';
import { isLiving } from '../local/state/process-identity.ts';
import { attemptFolder, attemptsFolder, jobFolder, journalPath, workspaceFolder } from '../local/state/state-folder.ts';
import { LocalJobCache } from './local-job-cache.ts';
import {
  LOG_END_BYTES,
  type ByteReader,
  type Follower,
  type JobName,
  type JobSource,
  type LogRequest,
} from './source.ts';

const POLL_MS = 200;
const LINE_BYTES = 200;

async function* readLog(folder: string, follow: boolean): AsyncGenerator<Uint8Array> {
  const file = await open(attemptFiles(folder).log).catch((error: unknown) => {
    // An empty log is removed once its attempt is recorded, which may have happened just now.
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  });
  if (!file) return;
  try {
    for (;;) {
      // The exit record is checked as well as the process, since a reused worker lives on after the attempt.
      const { start, exit } = follow ? readAttempt(folder) : {};
      const mayGrow = !exit && start?.process !== undefined && isLiving(start.process);
      const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(64 * 1024) });
      if (bytesRead > 0) yield buffer.subarray(0, bytesRead);
      else if (mayGrow) await sleep(POLL_MS);
      else return;
    }
  } finally {
    await file.close();
  }
}

/** The end of a log: at least this many whole lines, unless the log has fewer or they take more than `LOG_END_BYTES`. */
function readLastLines(path: string, lines: number): Buffer {
  for (let length = lines * LINE_BYTES; ; length *= 8) {
    const { bytes, isWhole } = readEnd(path, Math.min(length, LOG_END_BYTES));
    if (isWhole || length >= LOG_END_BYTES || bytes.toString('latin1').split('\n').length > lines + 1) return bytes;
  }
}

/**
 * Whether a run that has no log printed nothing. It did if it was ever launched, unless it has a `logTail` or the folder
 * of all the logs is gone, which both show that someone has deleted its log.
 */
function wasSilent(folder: string, { startTime, exitCode, logTail }: Run): boolean {
  return (startTime ?? exitCode) !== undefined && !logTail && existsSync(attemptsFolder(folder));
}

/** The jobs in a state folder. It is safe to use while `parzen run` is writing there. */
export class LocalSource implements JobSource {
  readonly place: string;
  readonly #namespace: string | undefined;
  readonly #whole = new LocalJobCache(readJob);
  readonly #withoutTrials = new LocalJobCache(readJobWithoutTrials);

  constructor(stateDir: string, namespace?: string) {
    this.place = stateDir;
    this.#namespace = namespace;
  }

  /** Lists the jobs of this name, or all jobs if no name is given. Only the names of their folders are read. */
  find(name?: string, namespace = this.#namespace): { name: string; namespace: string }[] {
    const wanted = name === undefined ? name : storedName(name);
    const isFolder = existsSync(this.place) && statSync(this.place).isDirectory();
    return (isFolder ? readdirSync(this.place) : [])
      .map((entry) => {
        const cut = entry.indexOf('_');
        return { name: entry.slice(cut + 1), namespace: cut < 0 ? 'default' : entry.slice(0, cut) };
      })
      .filter((job) => job.name === (wanted ?? job.name) && job.namespace === (namespace ?? job.namespace))
      .filter((job) => existsSync(journalPath(jobFolder(this.place, job))));
  }

  /** Lists the jobs without their trials. */
  list(onUnreadable?: (job: UnreadableJob, error: unknown) => void): Promise<TuningJob[]> {
    const read = (job: Omit<UnreadableJob, 'message'>): TuningJob | [] => {
      const folder = jobFolder(this.place, job);
      try {
        return this.#withoutTrials.read(folder) ?? [];
      } catch (error) {
        // A job that was deleted a moment ago is not unreadable.
        if (existsSync(journalPath(folder))) onUnreadable?.({ ...job, message: (error as Error).message }, error);
        return [];
      }
    };
    return Promise.resolve().then(() => this.find().flatMap(read));
  }

  get(job: JobName): Promise<TuningJob> {
    return Promise.resolve(job).then(({ name }) => {
      const found = this.#whole.read(this.#folderOf(job));
      if (!found) throw new InputError(`no job "${name}" in ${this.place}`);
      return found;
    });
  }

  async steer(job: TuningJob, request: Steering): Promise<TuningJob> {
    const { metadata } = job;
    const folder = jobFolder(this.place, metadata);
    await (await import('../local/steer.ts')).steerLocally(folder, job, request);
    this.#whole.forget(folder);
    return this.get({ name: metadata.name, namespace: metadata.namespace ?? 'default' });
  }

  /** Deletes a job without reading its journal, so that a damaged job can be deleted too. */
  async delete(job: JobName): Promise<void> {
    (await import('../local/steer.ts')).deleteLocally(this.#folderOf(job));
  }

  withHistory(job: TuningJob): Promise<TuningJob> {
    const { metadata, status } = job;
    if (!status || status.trials.length > 0 || plannedCount(status.counts) === 0) return Promise.resolve(job);
    return this.get({ name: metadata.name, namespace: metadata.namespace ?? 'default' });
  }

  async follow(name: JobName, follower: Follower): Promise<TuningJob> {
    let seen: TuningJob | undefined;
    for (;;) {
      const job = await this.get(name);
      if (job !== seen && follower.see(job)) return job;
      seen = job;
      await sleep(POLL_MS);
    }
  }

  async readFolder(job: TuningJob, name: string, part: FolderPart, read: ByteReader): Promise<boolean> {
    const { contentsOf } = await import('../../operator/files/contents.ts');
    const contents = contentsOf(join(workspaceFolder(jobFolder(this.place, job.metadata)), name), part);
    if (contents) await read(contents);
    return contents !== undefined;
  }

  log(job: TuningJob, { id, run }: RunWithId, request: LogRequest): Promise<AsyncIterable<Uint8Array> | undefined> {
    const parent = jobFolder(this.place, job.metadata);
    const folder = attemptFolder(parent, id);
    const path = attemptFiles(folder).log;
    if (!existsSync(path) && !wasSilent(parent, run)) return Promise.resolve(undefined);
    const end = request.lines && Readable.from([readLastLines(path, request.lines)]);
    return Promise.resolve(end || readLog(folder, request.follow ?? false));
  }

  #folderOf({ name, namespace }: JobName): string {
    const matches = this.find(name, namespace);
    const match = matches.length > 1 ? matches.find((each) => each.namespace === 'default') : matches[0];
    if (match) return jobFolder(this.place, match);
    if (matches.length > 1) {
      const choices = matches.map((each) => `-n ${each.namespace}`).join(' or ');
      throw new InputError(`several jobs are named "${name}": add --state-dir ${this.place} with ${choices}`);
    }
    const others = this.find().flatMap((each) => (each.name === name ? [] : each.name));
    throw new InputError(`no job "${name}" in ${this.place}${closestHint(name, others)}`);
  }
}
