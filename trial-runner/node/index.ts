/** `parzen/trial`: what a Node script needs to be a trial. It has no dependencies, so this file can also be copied. */
import { createHash } from 'node:crypto';
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';

/** A number is the first objective. An object holds metrics by name, and may have Hyperopt's `status`. */
export type Result = number | Record<string, unknown>;

/** The most bytes in a result, which is what a pod's termination message holds. */
const RESULT_BYTES = 4096;
/** The most characters of an error. JSON spends up to six bytes on each, and the result must still fit. */
const ERROR_CHARACTERS = 600;
/** The statuses that fail a trial: all of Hyperopt's except `ok`. */
const FAILURES: unknown[] = ['fail', 'new', 'running', 'suspended'];
const FOLDS_BY_HAND = 5;
const PRUNED = JSON.stringify({ status: 'pruned' });

/** This trial's parameters. Inactive ones are absent. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller knows its own space
export function params<Params = Record<string, unknown>>(): Params {
  const json = process.env.TRIAL_PARAMS;
  if (json === undefined && process.env.TRIAL_WORKER) {
    throw new Error('with trial.reuse, the parameters differ for each call of the objective: read them inside it');
  }
  if (json === undefined) {
    throw new Error(`TRIAL_PARAMS is not set: use parzen run, or set it yourself, as in TRIAL_PARAMS='{"depth":3}'`);
  }
  return JSON.parse(json) as Params;
}

function failure(error: unknown): string {
  const text = error instanceof Error || typeof error === 'string' ? String(error) : inspect(error);
  return JSON.stringify({ status: 'fail', error: error === undefined ? undefined : text.slice(0, ERROR_CHARACTERS) });
}

function encode(result: unknown): string {
  if (typeof result === 'number') return String(result);
  if (typeof result !== 'object' || result === null || Symbol.iterator in result) {
    throw new TypeError(`the objective must return one number or an object of metrics, got ${inspect(result)}`);
  }
  const { status, ...metrics } = result as Record<string, unknown>;
  if (FAILURES.includes(status)) return failure(metrics.error ?? metrics.failure ?? metrics.exception);
  if (status === 'pruned') return PRUNED;
  const kept: [string, number][] = [];
  const leftOut: string[] = [];
  let room = RESULT_BYTES - 1;
  for (const [name, value] of Object.entries(metrics).sort(([a], [b]) => Number(b === 'loss') - Number(a === 'loss'))) {
    const isNumber = ['number', 'bigint', 'boolean'].includes(typeof value);
    const size = isNumber ? Buffer.byteLength(JSON.stringify({ [name]: Number(value) })) - 1 : Infinity;
    if (size > room) leftOut.push(name);
    else {
      kept.push([name, Number(value)]);
      room -= size;
    }
  }
  const names = leftOut.join(', ').slice(0, 200);
  if (names) console.error(`parzen: a result holds only numbers, in 4,096 bytes. Left out: ${names}`);
  return JSON.stringify(Object.fromEntries(kept));
}

function write(text: string): void {
  // The file is written in place, since in a pod it is a mount, which cannot be replaced.
  if (process.env.TRIAL_RESULT) writeFileSync(process.env.TRIAL_RESULT, text);
  else console.log(text);
}

type Objective<Params> = (params: Params) => Result | undefined | Promise<Result | undefined>;

/** Throw it from the objective to prune the trial. In a worker's pod, `report` throws it once Parzen has stopped the trial. */
export class TrialStopped extends Error {}

let isStopped = (): boolean => false;

/** Calls the objective, writes its result or its error, and returns the trial's exit code. */
async function runTrial<Params>(objective: Objective<Params>): Promise<number> {
  try {
    const result = await objective(params<Params>());
    if (result !== undefined) write(encode(result));
    return 0;
  } catch (error) {
    if (error instanceof TrialStopped) {
      if (!isStopped()) write(PRUNED);
      return 0;
    }
    console.error(error);
    write(failure(error));
    return 1;
  }
}

/** Sends stdout and stderr to a file. Node has no dup2, but a file that is opened takes the lowest free descriptor. */
function redirectOutput(log: string): void {
  for (const descriptor of [1, 2]) {
    closeSync(descriptor);
    if (openSync(log, 'a') !== descriptor) throw new Error('another thread took the descriptor of the log');
  }
}

/** Runs trial after trial, as a reused worker. docs/reference/workers.md describes the protocol. */
async function serve<Params>(objective: Objective<Params>, path: string): Promise<void> {
  const socket = connect({ path, allowHalfOpen: true });
  const send = (message: object): Promise<unknown> =>
    new Promise((resolve) => socket.write(`${JSON.stringify(message)}\n`, resolve));
  for await (const line of createInterface({ input: socket })) {
    const { assignment } = JSON.parse(line) as { assignment: { variables: Record<string, string>; log: string } };
    Object.assign(process.env, assignment.variables);
    redirectOutput(assignment.log);
    await send({ kind: 'started' });
    await send({ kind: 'ended', exitCode: await runTrial(objective) });
    for (const name of Object.keys(assignment.variables)) Reflect.deleteProperty(process.env, name);
  }
  socket.end();
}

interface PodAssignment {
  id: string;
  variables: Record<string, string> & { TRIAL_RESULT: string };
  marker: string;
  record: string;
  folder?: 'kept' | 'mirrored' | 'temporary';
}

function ordersIn(path: string): { kind?: string; assignment?: PodAssignment } {
  try {
    return JSON.parse(readFileSync(path, 'utf8')) as object;
  } catch {
    return {}; // The kubelet is in the middle of replacing the file.
  }
}

/**
 * Runs one assignment in a worker's pod. Sends the `ended` message once the trial's folder is saved, and returns its
 * line.
 */
async function runInPod<Params>(
  objective: Objective<Params>,
  assignment: PodAssignment,
  wasTerminated: () => boolean,
): Promise<string> {
  const { id, variables, marker, record, folder } = assignment;
  const { TRIAL_RESULT: resultPath, TRIAL_DIR: path = '' } = variables;
  writeFileSync(resultPath, '');
  while (folder === 'mirrored' && !existsSync(path)) await sleep(5);
  try {
    if (folder) mkdirSync(path, { recursive: true });
  } catch {
    // The error is ignored, so that only a trial that writes to its folder fails for the lack of it.
  }
  const startTime = Date.now();
  const say = (message: object): string => {
    const line = `${marker}${JSON.stringify({ id, startTime, ...message })}\n`;
    writeFileSync(record, line);
    process.stdout.write(line);
    return line;
  };
  say({ kind: 'started' });
  Object.assign(process.env, variables);
  const exitCode = await runTrial(objective);
  const endTime = Date.now();
  for (const name of Object.keys(variables)) Reflect.deleteProperty(process.env, name);
  // Node handles a signal that came during synchronous work only on a later turn of the event loop. A result that the
  // objective returned after SIGTERM may be incomplete, and is not sent.
  await nextTurn().then(nextTurn);
  if (wasTerminated()) process.exit(143);
  if (folder === 'temporary') rmSync(path, { recursive: true, force: true });
  if (folder === 'mirrored') renameSync(path, `${path}.done`);
  while (folder === 'mirrored' && existsSync(`${path}.done`)) await sleep(5);
  return say({ kind: 'ended', endTime, exitCode, result: readFileSync(resultPath).subarray(-RESULT_BYTES).toString() });
}

/** Runs trials as a worker in a pod. It reads orders from a file that the kubelet updates, and answers in its log. */
async function serveInPod<Params>(objective: Objective<Params>, path: string): Promise<void> {
  let latest = '';
  let held = '';
  let repeatAt = Infinity;
  let wasTerminated = false;
  // Sending stderr to stdout keeps each trial's output in order with the messages around it.
  process.stderr.write = process.stdout.write.bind(process.stdout);
  process.prependListener('SIGTERM', () => {
    wasTerminated = true;
    if (process.listenerCount('SIGTERM') === 1) process.exit(143);
  });
  isStopped = () => ordersIn(path).kind === 'stop';
  for (let orders; (orders = ordersIn(path)).kind !== 'dismiss';) {
    if (orders.assignment && orders.assignment.id !== latest) {
      latest = orders.assignment.id;
      held = await runInPod(objective, orders.assignment, () => wasTerminated);
      repeatAt = Date.now() + 2000;
    } else if (Date.now() >= repeatAt) {
      // The last result is repeated until new orders come, since the log may be rotated before it is read.
      process.stdout.write(held);
      repeatAt += 2000;
    }
    await sleep(5);
  }
}

/** Calls the objective with this trial's parameters, and reports its result or its error. With `trial.reuse`, does so for many trials. */
export async function run<Params = Record<string, unknown>>(objective: Objective<Params>): Promise<void> {
  const { TRIAL_WORKER: worker, TRIAL_PARAMS: given } = process.env;
  // A program that a worker's trial starts has both, and is no worker itself.
  if (worker && given === undefined) await (statSync(worker).isFile() ? serveInPod : serve)(objective, worker);
  else if ((await runTrial(objective)) !== 0) process.exitCode = 1;
}

/** Prints one point of the learning curve, which is what pruning reads. */
export function report(step: number, metrics: Record<string, number>): void {
  if (!(Number.isFinite(step) && step >= 0 && step < 1e15)) {
    throw new RangeError(`report: the step must be a number from 0, got ${inspect(step)}`);
  }
  const entries = Object.entries(metrics).filter(([name]) => name !== 'step');
  for (const [name, value] of entries) {
    if (typeof value !== 'number') throw new TypeError(`report: ${name} must be one number, got ${inspect(value)}`);
  }
  // A metric named like an epoch gets its own line, since the log's reader would take it for the step. Each line starts
  // with \r, which ends the line of a progress bar.
  const apart = entries.filter(([name]) => /epoch/i.test(name));
  for (const line of [entries.filter((entry) => !apart.includes(entry)), ...apart.map((entry) => [entry])]) {
    const point = { step: Number(step.toFixed(4)), ...Object.fromEntries(line) };
    if (line.length > 0) console.log(`\r${JSON.stringify(point)}`);
  }
  if (isStopped()) throw new TrialStopped('this trial was pruned');
}

/** The rows in the job's random order, grouped by class. Classes are numbered in order of appearance. */
function shuffled(count: number, stratify: ArrayLike<unknown> | undefined): number[] {
  const seen = new Map<unknown, number>();
  const classes = Array.from(stratify ?? [], (label) => {
    if (!seen.has(label)) seen.set(label, seen.size);
    return seen.get(label);
  });
  const seed = process.env.TRIAL_SPLIT_SEED ?? '0';
  const keys = createHash('shake128', { outputLength: 4 * count })
    .update(seed)
    .digest();
  return Array.from({ length: count }, (_, row) => row).sort(
    (a, b) => (classes[a] ?? 0) - (classes[b] ?? 0) || keys.readUInt32LE(4 * a) - keys.readUInt32LE(4 * b),
  );
}

/**
 * The rows to train on and the rows to validate on, out of `count`, for this fold or ratio. Every trial of a job gets
 * the same rows, as it would from the Python helper. `stratify` holds each row's class. The refit trains on all of them.
 * Called by hand, outside a trial, it gives one of five folds, whose rows are not those of any job.
 */
export function split(count: number, stratify?: ArrayLike<unknown>): [train: number[], validation: number[]] {
  const { TRIAL_REFIT, TRIAL_FOLD = 0, TRIAL_FOLDS = 0, TRIAL_TRAIN_RATIO = 0 } = process.env;
  if (!Number.isInteger(count)) throw new TypeError(`split: needs the number of rows, got ${inspect(count)}`);
  const rows = Array.from({ length: count }, (_, row) => row);
  if (TRIAL_REFIT) return [rows, []];
  const fold = Number(TRIAL_FOLD);
  const ratio = Number(TRIAL_TRAIN_RATIO);
  let folds = Number(TRIAL_FOLDS);
  if (!folds && !ratio && process.env.TRIAL_NUMBER === undefined) {
    folds = FOLDS_BY_HAND;
    console.error(`parzen: outside a trial, split gives one of ${folds} folds. A job has other rows.`);
  }
  if (!folds && !ratio) throw new Error('split: the job has no spec.validation.folds or trainRatio: set one of them');
  if (count < (folds || 2)) throw new RangeError(`split: needs at least ${folds || 2} rows, got ${count}`);
  if (stratify && (stratify.length !== count || Array.isArray(stratify[0]))) {
    throw new RangeError(`split: stratify must be flat, with one label for each of the ${count} rows`);
  }
  const order = shuffled(count, stratify);
  const size = Math.min(Math.max(count - Math.floor(count * ratio + 0.5), 1), count - 1);
  const held = new Set(
    folds
      ? order.filter((_, place) => place % folds === fold)
      : Array.from({ length: size }, (_, i) => order[Math.floor((i + 0.5) * (count / size))]),
  );
  return [rows.filter((row) => !held.has(row)), rows.filter((row) => held.has(row))];
}
