import { existsSync, readdirSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { closestHint } from '../../operator/api/schema/closest-hint.ts';
import type { Steering } from '../../operator/api/spec/steering.ts';
import { elapsedSeconds, hasEnded, isOpen, isoTime, type Run, type Status } from '../../operator/api/status/status.ts';
import type { FolderPart } from '../../operator/contract/files.ts';
import { isStudy } from '../../operator/contract/names.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';
import { InputError } from '../errors.ts';
import { attemptFiles, readAttempt, readEnd } from '../local/state/attempt-folder.ts';
import { readJob } from '../local/state/journal.ts';
import { lockHolder } from '../local/state/lock.ts';
import { isLiving } from '../local/state/process-identity.ts';
import { attemptFolder, jobFolder, journalPath, workspaceFolder } from '../local/state/state-folder.ts';
import { storedName } from '../job-name.ts';
import {
  INTERRUPTED,
  type ByteReader,
  type Follower,
  type JobName,
  type JobSource,
  type LogRequest,
} from './source.ts';

const POLL_MS = 200;
const LINE_BYTES = 200;
/** A busy job's journal is read again only after this many times as long as the last reading took. */
const REST_FACTOR = 4;

/**
 * The status to show for a job whose run was killed, and whose journal therefore still says Running. Its clock and its
 * open trials are shown as stopped at the journal's last write.
 */
function interrupted(status: Status, lastWrite: number): Status {
  const time = isoTime(Math.floor(lastWrite));
  const stop = <T extends Run>(run: T): T =>
    isOpen(run) ? { ...run, state: 'Stopped', reason: INTERRUPTED, endTime: time } : run;
  const { pending, running, stopped } = status.counts;
  const message = 'No process is running this job. The same parzen run command goes on from here.';
  return {
    ...status,
    conditions: [{ type: INTERRUPTED, status: 'True', reason: INTERRUPTED, message, lastTransitionTime: time }],
    clock: { seconds: elapsedSeconds(status, lastWrite) },
    counts: { ...status.counts, pending: 0, running: 0, stopped: stopped + pending + running },
    refit: status.refit && stop(status.refit),
    trials: status.trials.map(stop),
  };
}

async function* readLog(folder: string, follow: boolean): AsyncGenerator<Uint8Array> {
  const file = await open(attemptFiles(folder).log);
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

/** The jobs in a state folder. It is safe to use while `parzen run` is writing there. */
export class LocalSource implements JobSource {
  readonly place: string;
  readonly #namespace: string | undefined;
  readonly #readings = new Map<string, { version: string; job: TuningJob | undefined; restsUntil: number }>();

  constructor(stateDir: string, namespace?: string) {
    this.place = stateDir;
    this.#namespace = namespace;
  }

  /** Lists the jobs of this name, or all jobs if no name is given. Only the names of their folders are read. */
  find(name?: string, namespace = this.#namespace): { name: string; namespace: string }[] {
    const wanted = name === undefined ? name : storedName(name);
    const isFolder = existsSync(this.place) && statSync(this.place).isDirectory();
    return (isFolder ? readdirSync(this.place) : [])
      .filter((entry) => existsSync(journalPath(join(this.place, entry))))
      .map((entry) => {
        const cut = entry.indexOf('_');
        return { name: entry.slice(cut + 1), namespace: cut < 0 ? 'default' : entry.slice(0, cut) };
      })
      .filter((job) => job.name === (wanted ?? job.name) && job.namespace === (namespace ?? job.namespace));
  }

  /** Lists the jobs that can be read, so that one damaged journal does not hide the others. */
  async list(): Promise<TuningJob[]> {
    const readings = await Promise.allSettled(this.find().map((job) => this.get(job)));
    return readings.flatMap((reading) => (reading.status === 'fulfilled' ? reading.value : []));
  }

  get(job: JobName): Promise<TuningJob> {
    return Promise.resolve(job).then(({ name }) => {
      const found = this.#read(this.#folderOf(job));
      if (!found) throw new InputError(`no job "${name}" in ${this.place}`);
      return found;
    });
  }

  async steer(job: TuningJob, request: Steering): Promise<TuningJob> {
    const { metadata } = job;
    const folder = jobFolder(this.place, metadata);
    await (await import('../local/steer.ts')).steerLocally(folder, job, request);
    this.#readings.delete(folder);
    return this.get({ name: metadata.name, namespace: metadata.namespace ?? 'default' });
  }

  /** Deletes a job without reading its journal, so that a damaged job can be deleted too. */
  async delete(job: JobName): Promise<void> {
    (await import('../local/steer.ts')).deleteLocally(this.#folderOf(job));
  }

  withHistory(job: TuningJob): Promise<TuningJob> {
    return Promise.resolve(job);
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

  log(job: TuningJob, { id }: RunWithId, request: LogRequest): Promise<AsyncIterable<Uint8Array> | undefined> {
    const folder = attemptFolder(jobFolder(this.place, job.metadata), id);
    const path = attemptFiles(folder).log;
    if (!existsSync(path)) return Promise.resolve(undefined);
    const end = request.lines && Readable.from([readEnd(path, request.lines * LINE_BYTES).bytes]);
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

  #read(folder: string): TuningJob | undefined {
    // The lock is checked before the journal is read: if the run is gone by then, the journal is sure to be final.
    const isLive = ![undefined, process.pid].includes(lockHolder(folder));
    const { ino, size, mtimeMs } = statSync(journalPath(folder));
    const version = [ino, size, mtimeMs, isLive].join();
    const last = this.#readings.get(folder);
    const began = performance.now();
    if (last && (last.version === version || (isLive && began < last.restsUntil))) return last.job;
    const stored = readJob(folder);
    const isInterrupted = !isLive && stored && !hasEnded(stored.status) && !isStudy(stored);
    const job = stored?.status && isInterrupted ? { ...stored, status: interrupted(stored.status, mtimeMs) } : stored;
    const now = performance.now();
    this.#readings.set(folder, { version, job, restsUntil: now + REST_FACTOR * (now - began) });
    return job;
  }
}
