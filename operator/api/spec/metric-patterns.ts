/** What `trial.metricPatterns` says of a metric: how it is found, and which of its values counts. */
import { RE2JS } from 're2js';
import { own } from '../json.ts';
import type { ReadingSpec } from './reading-spec.ts';
import { requiredMetrics, type Objective } from './spec.ts';

/** An entry that is only one of these words is no expression. Its metric is found by name. */
const WORDS = ['last', 'min', 'max'];
const EXTREMES = { min: 'minimize', max: 'maximize' } as const;

/** Every metric that the spec names. The first objective comes first. */
export function namedMetrics(spec: ReadingSpec): string[] {
  return [...new Set([...requiredMetrics(spec), ...Object.keys(spec.trial.metricPatterns ?? {})])];
}

/** The expression that finds a metric. Undefined if it is found by its name. */
export function patternOf({ trial }: ReadingSpec, metric: string): string | undefined {
  const entry = own(trial.metricPatterns, metric);
  return entry === undefined || WORDS.includes(entry) ? undefined : entry;
}

function firstGroupName(pattern: string): string | undefined {
  // Compiling is slow, and few expressions name a group.
  const groups = /\(\?P?</.test(pattern) ? RE2JS.compile(pattern).namedGroups() : {};
  return Object.keys(groups).find((name) => groups[name] === 1);
}

/** Whether a metric's lowest or highest value counts. Undefined if its last does. */
export function extremeOf({ objectives, trial }: ReadingSpec, metric: string): Objective['direction'] | undefined {
  const objective = objectives.find((each) => each.metric === metric);
  if (objective?.take === 'best') return objective.direction;
  const entry = own(trial.metricPatterns, metric) ?? '';
  return own(EXTREMES, firstGroupName(entry) ?? entry);
}
