/** The file that `parzen export` writes. docs/reference/storage.md describes the format. */
import { createHash } from 'node:crypto';
import { pipeline, Readable } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { z } from 'zod';
import { isRecord } from '../../operator/api/json.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { objectName } from '../../operator/api/schema/fields.ts';
import { parseShape } from '../../operator/api/schema/parse.ts';
import { formatProblem, type Problem } from '../../operator/api/schema/rule.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import {
  plannedCount,
  STATES,
  statusSchema,
  trialSchema,
  type Status,
  type Trial,
} from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { InputError } from '../errors.ts';

const FORMAT = 'parzen-export';
const VERSION = 1;
/** No object of a cluster is as long, so a longer line is neither a job nor a trial. */
const LINE_BYTES = 2 * 1024 * 1024;
/** Beyond its budget, a job has the trials that were added by hand, and those that no longer count. */
const MOST_TRIALS = 2 * LIMITS.trials;
const TRIALS_PER_CHUNK = 100;
const NEWLINE = 10;

/** A job apart from the place that held it. Its status lists every trial, in order of number. */
export interface ExportedJob {
  from: 'cluster' | 'local';
  metadata: {
    name: string;
    namespace?: string | undefined;
    /** The generation that its next trial would have recorded. */
    generation: number;
    labels?: Record<string, string> | undefined;
    annotations?: Record<string, string> | undefined;
  };
  spec: Spec;
  status: Status;
}

/** Names a job in the middle of a message. */
export function withTrials({ metadata, status: { trials } }: ExportedJob): string {
  return `${metadata.name}, with ${trials.length} ${trials.length === 1 ? 'trial' : 'trials'},`;
}

const textMap = z.record(z.string(), z.string()).optional();

const headerSchema = z.object({
  from: z.enum(['cluster', 'local']),
  metadata: z.object({
    name: objectName,
    namespace: objectName.optional(),
    generation: z.int().min(1),
    labels: textMap,
    annotations: textMap,
  }),
  status: statusSchema.omit({ trials: true }),
});

/** Something is wrong with the file's content. The message says what, without the file's name. */
class Damage extends Error {}

function* linesOf({ status: { trials, ...status }, ...job }: ExportedJob): Generator<string> {
  yield `${JSON.stringify({ format: FORMAT, version: VERSION, ...job, status })}\n`;
  for (let first = 0; first < trials.length; first += TRIALS_PER_CHUNK) {
    const chunk = trials.slice(first, first + TRIALS_PER_CHUNK);
    yield chunk.map((trial) => `${JSON.stringify(trial)}\n`).join('');
  }
}

/** An error of the pipeline reaches whoever reads the stream that it returns. */
const leaveToReader = (): void => undefined;

export function exportBytes(job: ExportedJob): Readable {
  return pipeline(Readable.from(linesOf(job)), createGzip(), leaveToReader);
}

async function* splitLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk]);
    for (let end; (end = rest.indexOf(NEWLINE)) >= 0; rest = rest.subarray(end + 1))
      yield rest.toString('utf8', 0, end);
    if (rest.length > LINE_BYTES) throw new Damage(`it has a line of over ${LINE_BYTES} bytes`);
  }
  if (rest.length > 0) yield rest.toString();
}

function parsed(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function damageIn(line: number, [problem]: Problem[]): Damage {
  return new Damage(`line ${line}: ${problem ? formatProblem(problem) : 'is invalid'}`);
}

const notAnExport = (file: string): InputError =>
  new InputError(
    `${file} is not a file that parzen export wrote. If it has been unpacked, gzip it again. For a manifest, use parzen submit or parzen run`,
  );

/** Values are checked by the schemas, but kept as the file has them, so that nothing in them is dropped. */
function headerOf(value: unknown, file: string): ExportedJob {
  if (!isRecord(value) || value.format !== FORMAT) throw notAnExport(file);
  if (value.version !== VERSION)
    throw new InputError(
      oneLine(
        `${file} has version ${JSON.stringify(value.version)} of the format, and this Parzen reads ${VERSION}: upgrade Parzen`,
      ),
    );
  const { value: header, problems } = parseShape(headerSchema, value, []);
  if (!header) throw damageIn(1, problems);
  const { value: spec, problems: ofSpec } = checkSpec(value.spec);
  if (!spec) {
    const cause = damageIn(1, ofSpec).message;
    throw new InputError(oneLine(`${file}: ${cause}. If a later release of Parzen wrote this file, upgrade to it`));
  }
  const planned = plannedCount(header.status.counts);
  if (planned > MOST_TRIALS) throw new Damage(`it counts ${planned} trials, which no job can have`);
  return { ...header, spec, status: { ...(value.status as Status), trials: [] } };
}

function nextTrial(value: unknown, { trials, counts }: Status): Trial {
  const line = trials.length + 2;
  if (trials.length >= plannedCount(counts)) throw new Damage(`line ${line} follows its last trial`);
  if (value === undefined) throw new Damage(`line ${line} is not JSON`);
  const { value: trial, problems } = parseShape(trialSchema, value, ['trial']);
  if (!trial) throw damageIn(line, problems);
  if (trial.number !== trials.length) throw new Damage(`line ${line} has trial ${trial.number}, not ${trials.length}`);
  return value as Trial;
}

function checkCounts({ trials, counts }: Status): void {
  const planned = plannedCount(counts);
  if (trials.length < planned) throw new Damage(`it ends after ${trials.length} of its ${planned} trials`);
  const stated = new Map(Object.entries(counts));
  for (const state of STATES) {
    const found = trials.filter((trial) => trial.state === state).length;
    if (found !== stated.get(state.toLowerCase()))
      throw new Damage(`its ${found} ${state} trials do not match its counts`);
  }
}

/**
 * Reads and checks a whole export, or throws an `InputError` that names `file`. The digest is of the content, and tells
 * one export from another.
 */
export async function readExport(bytes: Readable, file: string): Promise<{ job: ExportedJob; digest: string }> {
  const hash = createHash('sha256');
  let job: ExportedJob | undefined;
  try {
    for await (const line of splitLines(pipeline(bytes, createGunzip(), leaveToReader))) {
      hash.update(line);
      if (job) job.status.trials.push(nextTrial(parsed(line), job.status));
      else job = headerOf(parsed(line), file);
    }
    if (!job) throw notAnExport(file);
    checkCounts(job.status);
    return { job, digest: hash.digest('hex').slice(0, 32) };
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    if (!job && message === 'incorrect header check') throw notAnExport(file);
    if (!(error instanceof Damage) && !code.startsWith('Z_')) throw error;
    const cause = code === 'Z_BUF_ERROR' ? 'it is cut short' : message;
    throw new InputError(oneLine(`${file} is damaged (${cause}), so nothing was imported: copy or export it again`));
  }
}
