/** What goes into MLflow for a job and for each of its trials, within MLflow's limits. */
import type { TuningJob } from '../../api/job.ts';
import { own } from '../../api/json.ts';
import type { Params, Space } from '../../api/space/space.ts';
import { activeValues, valueText } from '../../api/space/values.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import { hasEnded, isOpen, type Metrics, type Refit, type State, type Trial } from '../../api/status/status.ts';
import { hash } from '../../engine/state/hash.ts';
import type { Metric, Pair, RunData } from './client.ts';

/** From MLflow's REST reference, for "Log Batch". */
const LIMIT = { key: 250, paramValue: 6000, tagValue: 5000, params: 100, entries: 1000 };

export const PARENT = 'job';

/** How one run should end up. Building its data waits until it is sent. */
export interface Entry {
  /** `job`, `refit` or a trial's number. */
  key: string;
  /** Changes whenever there is something new to send. */
  version: string;
  status: 'RUNNING' | 'FINISHED' | 'FAILED' | 'KILLED';
  startTime: string | undefined;
  endTime: string | undefined;
  /** Builds the data to send. `present` is what the run holds already, perhaps logged by the trial's own script. */
  data: (present: RunData) => Required<RunData>;
}

export const OPEN = 'open';

const STATUS: Record<State, Entry['status']> = {
  Pending: 'RUNNING',
  Running: 'RUNNING',
  Succeeded: 'FINISHED',
  Failed: 'FAILED',
  Pruned: 'KILLED',
  Stopped: 'KILLED',
};

/**
 * A name as an MLflow key. MLflow allows letters and digits, but no combining marks and few signs, and it refuses a key
 * that reads as a relative or unnormalised path.
 */
function keyOf(name: string): string {
  const parts = name.replace(/[^\p{L}\p{N}_./ -]/gu, '_').split('/');
  return parts
    .map((part) => part.replace(/^\.\.|^\.?$/, '_'))
    .join('/')
    .slice(0, LIMIT.key);
}

/**
 * Maps names to keys, adding a hash where names such as `top@5` and `top_5` would share a key. A name that MLflow
 * allows as it is stays unchanged.
 */
function keysOf(names: string[]): (name: string) => string {
  const keys = names.map(keyOf);
  return (name) => {
    const key = keyOf(name);
    return key === name || keys.indexOf(key) === keys.lastIndexOf(key) ? key : `${key}-${hash(name).toString(36)}`;
  };
}

export function tagsOf(tags: Record<string, string | number | undefined>): Pair[] {
  return Object.entries(tags).flatMap(([key, value]) =>
    value === undefined ? [] : { key: keyOf(key), value: String(value).slice(0, LIMIT.tagValue).toWellFormed() },
  );
}

/**
 * The parameters that the run lacks. MLflow cannot change a parameter, so one that the script has logged keeps the
 * script's spelling (`True`, `1e-05`).
 */
function newParams(space: Space, params: Params, present: RunData): Pair[] {
  const keyFor = keysOf(space.map(({ name }) => name));
  return activeValues(space, params)
    .map(([p, value]) => ({
      key: keyFor(p.name),
      value: valueText(p, value).slice(0, LIMIT.paramValue).toWellFormed(),
    }))
    .filter(({ key }) => !present.params?.some((param) => param.key === key));
}

/**
 * The metrics to log so that MLflow shows the trial's result. MLflow shows the value with the highest step, and among
 * those the newest, so each result gets the last step and a later time than the `earlier` values.
 */
function finalMetrics(metrics: Metrics, timestamp: number, earlier: Metric[]): Metric[] {
  const keyFor = keysOf(Object.keys(metrics));
  return Object.entries(metrics).flatMap(([name, value]) => {
    const last = earlier.findLast(({ key }) => key === keyFor(name));
    if (last?.value === value) return [];
    return {
      key: keyFor(name),
      value,
      step: last?.step ?? 0,
      timestamp: Math.max(timestamp, (last?.timestamp ?? 0) + 1),
    };
  });
}

function series({ curve = [], folds = [], metrics: all }: Partial<Trial>, spec: Spec, timestamp: number): Metric[] {
  const required = requiredMetrics(spec);
  const keyFor = keysOf(Object.keys(all ?? {}));
  // MLflow's steps are whole numbers.
  const isWhole = curve.every(([step]) => Number.isInteger(step));
  const points = curve.map(([step, value], i) => ({
    key: keyFor(required[0] ?? ''),
    value,
    timestamp,
    step: isWhole ? step : i,
  }));
  const foldValues = folds.flatMap(({ metrics }, step) =>
    required.flatMap((name) => {
      const value = own(metrics, name);
      return value === undefined ? [] : { key: `${keyFor(name)}_by_fold`, value, timestamp, step };
    }),
  );
  return [...points, ...foldValues];
}

export function trialEntry(key: string, trial: Refit & Partial<Trial>, spec: Spec): Entry {
  const { state, attempt = 0, reason, message, startTime, endTime } = trial;
  const data = (present: RunData): Required<RunData> => {
    const tags = tagsOf({ 'parzen.state': state, 'parzen.reason': reason, 'parzen.message': message });
    // Parameters are sent only at the end. Were they there first, MLflow would refuse a script's own spelling of one,
    // and the script could crash.
    if (isOpen(trial) || state === 'Stopped') return { tags, params: [], metrics: [] };
    const time = Date.parse(endTime ?? '') || Date.now();
    const logged = present.metrics ?? [];
    const points = series(trial, spec, time).filter(({ key }) => !logged.some((metric) => metric.key === key));
    const spread = Object.fromEntries(
      Object.entries(trial.spread ?? {}).map(([name, value]) => [`${name}_std`, value]),
    );
    const finals = finalMetrics({ ...trial.metrics, ...spread }, time, [...logged, ...points]);
    return { tags, params: newParams(spec.space, trial.params, present), metrics: [...points, ...finals] };
  };
  const version = isOpen(trial) ? OPEN : `${state}/${attempt}/${endTime ?? ''}`;
  return { key, version, status: STATUS[state], startTime, endTime, data };
}

/** The job's parent run. The best parameters are kept in tags, which can change if a reopened job finds better ones. */
export function parentEntry({ spec, status }: TuningJob): Entry {
  const { best, phase, reason, startTime, completionTime, counts } = status ?? {};
  const data = (present: RunData): Required<RunData> => {
    const values = Object.fromEntries(
      activeValues(spec.space, best?.params ?? {}).map(([p, v]) => [p.name, valueText(p, v)]),
    );
    const keyFor = keysOf(spec.space.map(({ name }) => `best.${name}`));
    const known = (name: string): boolean => present.tags?.some(({ key }) => key === keyFor(`best.${name}`)) ?? false;
    const bestTags = spec.space.map(
      ({ name }) => [keyFor(`best.${name}`), own(values, name) ?? (known(name) ? '' : undefined)] as const,
    );
    const step = (counts?.succeeded ?? 0) + (counts?.failed ?? 0) + (counts?.pruned ?? 0);
    return {
      tags: tagsOf({
        ...Object.fromEntries(bestTags),
        'parzen.best_trial': best?.number,
        'parzen.state': phase,
        'parzen.reason': completionTime ? reason : undefined,
      }),
      params: best && hasEnded(status) && !present.params?.length ? newParams(spec.space, best.params, present) : [],
      metrics: finalMetrics(best?.metrics ?? {}, Date.now(), present.metrics ?? []).map((metric) => ({
        ...metric,
        step,
      })),
    };
  };
  return {
    key: PARENT,
    version: [completionTime ?? OPEN, phase === 'Failed', best?.number].join('/'),
    status: phase === 'Succeeded' ? 'FINISHED' : phase === 'Failed' ? 'FAILED' : 'RUNNING',
    startTime,
    endTime: completionTime,
    data,
  };
}

/** Splits data into requests that MLflow accepts. The last tag is in the last request. */
export function batchesOf({ metrics, params, tags }: Required<RunData>): RunData[] {
  const pieces = <T>(items: T[], size: number): T[][] =>
    Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
  const isSmall =
    Math.max(params.length, tags.length) <= LIMIT.params && metrics.length <= LIMIT.entries - 2 * LIMIT.params;
  if (isSmall) return [{ metrics, params, tags }];
  return [
    ...pieces(metrics, LIMIT.entries).map((piece) => ({ metrics: piece })),
    ...pieces(params, LIMIT.params).map((piece) => ({ params: piece })),
    ...pieces(tags, LIMIT.params).map((piece) => ({ tags: piece })),
  ];
}
