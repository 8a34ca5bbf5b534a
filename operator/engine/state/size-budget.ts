/** Keeps a job under `LIMITS.objectBytes`, by deciding what may enter its status and what leaves for an archive. */
import { specAsFound, type TuningJob } from '../../api/job.ts';
import { jsonBytes } from '../../api/json.ts';
import { LIMITS } from '../../api/limits.ts';
import { widestPointBytes } from '../../api/space/values.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import { runCount } from '../../api/spec/validation.ts';
import { isFinished, type Ranked, type Status, type Trial } from '../../api/status/status.ts';
import { sum } from '../../search/math/scalars.ts';
import { CURVE_POINTS } from '../../search/pruning/curve.ts';
import { followsCurves } from './curve.ts';
import { givenOutside } from './given.ts';

const KIB = 1024;
/** Room for metrics beyond the required ones. A fold's is small, since it stays in the status until all folds end. */
export const EXTRA_METRIC_BYTES = { trial: 4096, fold: 512 };
/** Room for conditions, counts, usage, managedFields, and the metrics and log tail of `best` and `refit`. */
const FIXED_BYTES = 28 * KIB;
const FRONT_BYTES = 64 * KIB;
/** Room that is kept free for results on their way to an archive. It exceeds the largest finished trial. */
const RESULT_BYTES = 64 * KIB;
/**
 * How many bytes of finished trials the status lists: `small` until the job's first archive, and `large` from then on,
 * since a short status makes a large job's writes cheap.
 */
const LISTED_BYTES = { small: 128 * KIB, large: 24 * KIB };
const LATEST_KEPT = { trials: 10, bytes: 8 * KIB };
const ARCHIVE_BYTES = 256 * KIB;
/** Room for an unfinished run's state, counters, reason and times. */
const RUN_BYTES = 240;
const WORKER_BYTES = 76;
const CURVE_POINT_BYTES = 44;

const trialBytes = new WeakMap<Trial, number>();

/** The same as `jsonBytes`, but each trial is measured once, and not several times in every step. */
function bytesOf(trials: readonly Trial[]): number {
  let total = 1 + Math.max(1, trials.length);
  for (const trial of trials) {
    const bytes = trialBytes.get(trial) ?? jsonBytes(trial);
    trialBytes.set(trial, bytes);
    total += bytes;
  }
  return total;
}

/** The most that the values given to one trial take beyond the space's widest point, since the space need not have them. */
function undeclaredBytes(spec: Spec): number {
  const { learnSpace, initialTrials = [], steering } = spec;
  if (learnSpace) {
    const given = [...initialTrials, ...(steering?.add ?? []).filter(({ metrics }) => !metrics)];
    return Math.max(0, ...given.map(({ params }) => jsonBytes(params)));
  }
  const longest = new Map<string, number>();
  for (const { parameter, value } of givenOutside(spec))
    longest.set(parameter.name, Math.max(longest.get(parameter.name) ?? 0, jsonBytes(value)));
  return Math.min(LIMITS.pointBytes, sum([...longest.values()]));
}

export class SizeBudget {
  /** The most that one unfinished trial can take. */
  readonly #unfinishedBytes: number;
  /** The room for `status.trials`. */
  readonly #listBytes: number;

  constructor(job: TuningJob) {
    const { spec, metadata } = job;
    const point = widestPointBytes(specAsFound(job).space) + undeclaredBytes(spec);
    const metrics = jsonBytes(requiredMetrics(spec).map((name) => [name, -Number.MAX_VALUE]));
    const run = RUN_BYTES + (spec.trial.reuse ? WORKER_BYTES : 0);
    const folds =
      (runCount(spec) ?? 0) * (run + metrics + EXTRA_METRIC_BYTES.fold + (spec.pruning ? CURVE_POINT_BYTES : 0));
    const curve = followsCurves(spec) ? CURVE_POINTS * CURVE_POINT_BYTES : 0;
    const front = spec.objectives.length > 1 ? FRONT_BYTES : 0;
    // `best` and `refit` each hold a point. A learned space may grow to its limits at any time.
    const ofSpace = spec.learnSpace ? 2 * LIMITS.pointBytes + LIMITS.learnedSpaceBytes : 2 * point;
    this.#unfinishedBytes = point + run + folds + curve;
    this.#listBytes = LIMITS.objectBytes - jsonBytes({ spec, metadata }) - FIXED_BYTES - ofSpace - front;
  }

  /** How many trials can be in flight. */
  get openLimit(): number {
    return Math.max(1, Math.floor((this.#listBytes - RESULT_BYTES) / this.#unfinishedBytes));
  }

  /** The bytes that are free, if every unfinished trial grows as far as it can. */
  room(trials: readonly Trial[]): number {
    const finished = trials.filter(isFinished);
    const room = this.#listBytes - bytesOf(finished) - (trials.length - finished.length) * this.#unfinishedBytes;
    // With nothing left to archive, waiting would not help.
    return finished.length === 0 ? Math.max(room, RESULT_BYTES) : room;
  }

  /** The room that a trial uses up by finishing. */
  costOfFinishing(trial: Trial): number {
    return jsonBytes(trial) + 1 - this.#unfinishedBytes;
  }

  /** How many new trials the status can take now. */
  vacancies(trials: readonly Trial[]): number {
    const unfinished = trials.filter((trial) => !isFinished(trial)).length;
    return Math.min(this.openLimit - unfinished, Math.floor(this.room(trials) / this.#unfinishedBytes));
  }

  /** The oldest finished trials, if it is time for an archive. */
  overflow({ trials, archives }: Status): Trial[] {
    const finished = trials.filter(isFinished);
    const isCrowded = this.room(trials) < RESULT_BYTES / 2 + this.#unfinishedBytes;
    if (!isCrowded && bytesOf(finished) <= LISTED_BYTES[archives ? 'large' : 'small']) return [];
    const latest = isCrowded ? [] : within(LATEST_KEPT.bytes, finished.slice(-LATEST_KEPT.trials).reverse());
    return within(ARCHIVE_BYTES, finished.slice(0, finished.length - latest.length));
  }
}

/** The longest run of items from the start that fits. */
function within<T>(bytes: number, items: T[]): T[] {
  const end = items.findIndex((item) => (bytes -= jsonBytes(item) + 1) < 0);
  return end < 0 ? items : items.slice(0, end);
}

/** The whole front if it fits. Otherwise only its objectives are kept, for as many trials as fit. */
export function fitFront(front: Ranked[], objectives: string[]): Pick<Status, 'paretoFront' | 'paretoFrontSize'> {
  if (within(FRONT_BYTES, front) === front) return { paretoFront: front, paretoFrontSize: undefined };
  const brief = front.map(({ number, value, metrics }) => ({
    number,
    value,
    metrics: Object.fromEntries(Object.entries(metrics).filter(([name]) => objectives.includes(name))),
  }));
  const paretoFront = within(FRONT_BYTES, brief);
  return { paretoFront, paretoFrontSize: paretoFront === brief ? undefined : front.length };
}
