/** A local job's store: one line of JSON per write, only ever appended, so that a torn write harms no earlier one. */
import {
  appendFileSync,
  closeSync,
  existsSync,
  fdatasync,
  fdatasyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
} from 'node:fs';
import type { TuningJob } from '../../../operator/api/job.ts';
import { isRecord, sameJson } from '../../../operator/api/json.ts';
import { INITIAL_STATUS, type Status, type Trial } from '../../../operator/api/status/status.ts';
import { InputError, withDetails } from '../../errors.ts';
import { explainFault } from './machine-fault.ts';
import { journalPath } from './state-folder.ts';

const FORMAT = 1;

type Head = Omit<Status, 'trials' | 'archives'>;

interface Entry {
  format?: number;
  /** The job without its status: on the first line, and after each edit. */
  job?: TuningJob;
  /** How many bytes of `requests.jsonl` have been applied to `job`. */
  requestsRead?: number | undefined;
  /** The fields of the status that changed. Null removes one. */
  status?: Record<string, unknown>;
  /** The trials that changed, each in full. */
  trials?: Trial[];
}

function parseEntry(line: string): Entry | undefined {
  try {
    const entry: unknown = JSON.parse(line);
    return isRecord(entry) ? entry : undefined;
  } catch {
    return undefined;
  }
}

/** What a journal's lines add up to. */
class Contents {
  definition: TuningJob | undefined;
  requestsRead = 0;
  head: Head = INITIAL_STATUS;
  readonly trials = new Map<number, Trial>();
  /** The length of the journal up to the end of its last whole entry. */
  validBytes = 0;

  constructor(path: string) {
    const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
    for (let line = 1, end; (end = bytes.indexOf('\n', this.validBytes) + 1) > 0; line++) {
      const entry = parseEntry(bytes.toString('utf8', this.validBytes, end));
      if (!entry && end === bytes.length) break;
      if (!entry) {
        const message = `${path}:${line}: this line is damaged. Restore the file, or start afresh with --fresh`;
        throw withDetails(new InputError(message), { code: 'DamagedJournal', path, line });
      }
      if (line === 1 && entry.format !== FORMAT) {
        throw new InputError(
          `${path} has format ${entry.format ?? 'unknown'}, and this Parzen reads format ${FORMAT}: upgrade Parzen`,
        );
      }
      this.apply(entry);
      this.validBytes = end;
    }
  }

  apply({ job, requestsRead = this.requestsRead, status = {}, trials = [] }: Entry): void {
    this.requestsRead = requestsRead;
    this.definition = job ?? this.definition;
    const fields = Object.entries<unknown>({ ...this.head, ...status }).filter(([, value]) => value !== null);
    this.head = Object.fromEntries(fields) as Head;
    for (const trial of trials) this.trials.set(trial.number, trial);
  }

  get job(): TuningJob | undefined {
    return this.definition && { ...this.definition, status: { ...this.head, trials: [...this.trials.values()] } };
  }
}

/** The job in a folder, with every trial. Safe while a run is writing. */
export function readJob(folder: string): TuningJob | undefined {
  return new Contents(journalPath(folder)).job;
}

export function requestsRead(folder: string): number {
  return new Contents(journalPath(folder)).requestsRead;
}

/** Writes the journal. Only the run that holds the folder's lock may use it. */
export class Journal {
  readonly #contents: Contents;
  readonly #file: number;
  #flush: 'idle' | 'busy' | 'again' = 'idle';

  constructor(folder: string) {
    try {
      this.#contents = new Contents(journalPath(folder));
      this.#file = openSync(journalPath(folder), 'a');
      ftruncateSync(this.#file, this.#contents.validBytes);
    } catch (error) {
      throw explainFault(error, folder);
    }
  }

  /** The stored job, with every trial. */
  get job(): TuningJob | undefined {
    return this.#contents.job;
  }

  get requestsRead(): number {
    return this.#contents.requestsRead;
  }

  writeJob({ status, ...job }: TuningJob, requestsRead?: number): void {
    this.#append({ format: FORMAT, job, requestsRead });
  }

  writeStatus({ trials, archives, ...head }: Status): void {
    const before: Record<string, unknown> = this.#contents.head;
    const after: Record<string, unknown> = head;
    const fields = Object.keys({ ...before, ...after }).filter(
      (key) => key !== 'trials' && !sameJson(before[key], after[key]),
    );
    this.#append({
      status: Object.fromEntries(fields.map((key) => [key, after[key] ?? null])),
      trials: trials.filter((trial) => !sameJson(trial, this.#contents.trials.get(trial.number))),
    });
  }

  /** Returns once all that was written is on the disk. */
  flush(): void {
    fdatasyncSync(this.#file);
  }

  close(): void {
    this.#flush = 'busy';
    this.flush();
    closeSync(this.#file);
  }

  #append(entry: Entry): void {
    appendFileSync(this.#file, `${JSON.stringify(entry)}\n`);
    this.#contents.apply(entry);
    this.#flushSoon();
  }

  /** Flushes the journal to disk in the background. Nothing waits for it, since only a power cut can undo an append. */
  #flushSoon(): void {
    const isIdle = this.#flush === 'idle';
    this.#flush = isIdle ? 'busy' : 'again';
    if (!isIdle) return;
    fdatasync(this.#file, () => {
      const again = this.#flush === 'again';
      this.#flush = 'idle';
      if (again) this.#flushSoon();
    });
  }
}
