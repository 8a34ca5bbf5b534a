/** The lines of a journal, and what they add up to. docs/reference/storage.md describes the format. */
import { closeSync, existsSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import type { TuningJob } from '../../../operator/api/job.ts';
import { isRecord, sameJson } from '../../../operator/api/json.ts';
import { INITIAL_STATUS, type Status, type Trial } from '../../../operator/api/status/status.ts';
import { InputError, withDetails } from '../../errors.ts';

export const FORMAT = 1;
/** In a compacted journal, a line holds this many trials, which keeps it far below the longest string. */
const TRIALS_PER_LINE = 100;
const FIRST_READ_BYTES = 16 * 1024;

/** A status without its trials. */
type Head = Omit<Status, 'trials' | 'archives'>;

export interface Entry {
  format?: number;
  /** The job without its status: on the first line, and after each edit. */
  job?: TuningJob | undefined;
  /** How many bytes of `requests.jsonl` have been applied to `job`. */
  requestsRead?: number | undefined;
  /** The fields of the status that changed. Null removes one. */
  status?: Record<string, unknown>;
  /** The trials that changed, each in full. */
  trials?: Trial[];
  /** On the first line of a compacted journal, the size of the lines after it that hold only trials. */
  compacted?: { lines: number; bytes: number };
}

export const lineOf = (entry: Entry): string => `${JSON.stringify(entry)}\n`;

function parseEntry(line: string): Entry | undefined {
  try {
    const entry: unknown = JSON.parse(line);
    return isRecord(entry) ? entry : undefined;
  } catch {
    return undefined;
  }
}

/** The `status` of the entry that turns one head into another. */
export function changedFields(
  before: Record<string, unknown>,
  after: Record<string, unknown>,
): Record<string, unknown> {
  const fields = Object.keys({ ...before, ...after }).filter(
    (key) => key !== 'trials' && !sameJson(before[key], after[key]),
  );
  return Object.fromEntries(fields.map((key) => [key, after[key] ?? null]));
}

function damaged(path: string, line: number): Error {
  const message = `${path}:${line}: this line is damaged. Restore the file, or start afresh with --fresh`;
  return withDetails(new InputError(message), { code: 'DamagedJournal', path, line });
}

function readAt(file: number, start: number, length: number): Buffer {
  const buffer = Buffer.alloc(length);
  return buffer.subarray(0, readSync(file, buffer, 0, length, start));
}

/** A journal without the lines of trials that compacting wrote. Undefined if it has none, or not where it says. */
function withoutCompactedTrials(path: string): Buffer | undefined {
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    let start = readAt(file, 0, FIRST_READ_BYTES);
    for (let length = 4 * FIRST_READ_BYTES; !start.includes('\n') && length < 4 * size; length *= 4)
      start = readAt(file, 0, length);
    const { compacted, ...first } = parseEntry(start.toString('utf8', 0, start.indexOf('\n'))) ?? {};
    const lastNewline = start.indexOf('\n') + (compacted?.bytes ?? NaN);
    if (!(lastNewline < size)) return undefined;
    const rest = readAt(file, lastNewline, size - lastNewline);
    return rest.indexOf('\n') === 0 ? Buffer.concat([Buffer.from(JSON.stringify(first)), rest]) : undefined;
  } finally {
    closeSync(file);
  }
}

export class JournalContents {
  definition: TuningJob | undefined;
  requestsRead = 0;
  head: Head = INITIAL_STATUS;
  readonly trials = new Map<number, Trial>();
  /** How many of the trials in the lines a later line has replaced. */
  outdatedTrials = 0;
  /** The length of the journal up to the end of its last whole entry. */
  validBytes = 0;

  /** Reads the journal at `path`, which need not exist. */
  static read(path: string): JournalContents {
    return new JournalContents(path, existsSync(path) ? readFileSync(path) : Buffer.alloc(0));
  }

  static of({ status: { trials, archives, ...status } = INITIAL_STATUS, ...job }: TuningJob): JournalContents {
    const contents = new JournalContents('', Buffer.alloc(0));
    contents.apply({ job, status, trials });
    return contents;
  }

  /** Reads the job at `path` without its trials. The time this takes does not grow with the compacted trials. */
  static readJobWithoutTrials(path: string): TuningJob | undefined {
    const { definition, head } = new JournalContents(path, withoutCompactedTrials(path) ?? readFileSync(path));
    return definition && { ...definition, status: { ...head, trials: [] } };
  }

  private constructor(path: string, bytes: Buffer) {
    let line = 1;
    let compactedLines = 0;
    for (let end; (end = bytes.indexOf('\n', this.validBytes) + 1) > 0; line++) {
      const entry = parseEntry(bytes.toString('utf8', this.validBytes, end));
      if (!entry && end === bytes.length) break;
      if (!entry) throw damaged(path, line);
      if (line === 1 && entry.format !== FORMAT) {
        throw new InputError(
          `${path} has format ${entry.format ?? 'unknown'}, and this Parzen reads format ${FORMAT}: upgrade Parzen`,
        );
      }
      if (entry.compacted) compactedLines = line + entry.compacted.lines;
      this.apply(entry);
      this.validBytes = end;
    }
    // Only an appended line can be torn by a crash. Without a compacted one, the status would count trials it lacks.
    if (line <= compactedLines) throw damaged(path, line);
  }

  apply({ job, requestsRead = this.requestsRead, status, trials = [] }: Entry): void {
    this.requestsRead = requestsRead;
    this.definition = job ?? this.definition;
    const fields = Object.entries<unknown>({ ...this.head, ...status }).filter(([, value]) => value !== null);
    this.head = Object.fromEntries(fields) as Head;
    for (const trial of trials) {
      if (this.trials.has(trial.number)) this.outdatedTrials++;
      this.trials.set(trial.number, trial);
    }
  }

  get job(): TuningJob | undefined {
    return this.definition && { ...this.definition, status: { ...this.head, trials: [...this.trials.values()] } };
  }

  /** The lines of a journal with the same contents, in which everything stands once. */
  compacted(): string[] {
    const trials = [...this.trials.values()];
    const lines = Array.from({ length: Math.ceil(trials.length / TRIALS_PER_LINE) }, (_, index) =>
      lineOf({ trials: trials.slice(index * TRIALS_PER_LINE, (index + 1) * TRIALS_PER_LINE) }),
    );
    const first = lineOf({
      format: FORMAT,
      job: this.definition,
      requestsRead: this.requestsRead,
      status: changedFields(INITIAL_STATUS, this.head),
      compacted: { lines: lines.length, bytes: lines.reduce((sum, line) => sum + Buffer.byteLength(line), 0) },
    });
    return [first, ...lines];
  }
}
