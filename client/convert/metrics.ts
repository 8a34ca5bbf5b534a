/** Katib's objective, additional metrics, their strategies and their filters. */
import { RE2JS } from 're2js';
import type { Objective } from '../../operator/api/spec/spec.ts';
import { FILTERS_PATH, type Collector } from './collector.ts';
import type { KatibSpec } from './experiment.ts';
import type { Notes } from './notes.ts';

/** The `name=value` expression that Katib applies to text when the Experiment sets no filter. */
const NAME_IS_VALUE = String.raw`(.+)\s*=\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)`;

/** Which of the values that a trial reports for a metric counts. */
export type Strategy = 'min' | 'max' | 'latest';

/**
 * One token of a regular expression: an escape, a character class, or a parenthesis. Group 1 matches only the opening
 * of a capturing group.
 */
const TOKEN = /\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]|(\((?!\?)|\(\?P?<\w+>)|[()]/gs;

/**
 * Turns a Katib filter, which captures a name and then a value, into a pattern that captures only the value of
 * `metric`. Returns undefined if the filter cannot match that metric.
 */
function patternFor(metric: string, filter: string): string | undefined {
  let depth = 0;
  let start = -1;
  let inside = 0;
  let nameDepth = 0;
  for (const { 0: token, 1: capturing, index } of filter.matchAll(TOKEN)) {
    if (capturing && start < 0) [start, inside, nameDepth] = [index, index + token.length, depth];
    else if (capturing) return undefined;
    if (token.startsWith('(')) depth++;
    if (token !== ')' || --depth !== nameDepth || start < 0) continue;
    if (!RE2JS.matches(filter.slice(inside, index), metric)) return undefined;
    // Katib's name group would match all of `val_loss`, so the pattern for `loss` must not match in the middle of a
    // name.
    const before = start === 0 ? String.raw`(?:^|[^\w-])` : filter.slice(0, start);
    const pattern = before + RE2JS.quote(metric) + filter.slice(index + 1);
    return RE2JS.compile(pattern).groupCount() > 0 ? pattern : undefined;
  }
  return undefined;
}

/** Gives a pattern's first group a name, which tells Parzen to take the lowest or the highest value. */
function withGroupName(pattern: string, name: string): string {
  const { 0: opening = '', index = 0 } = [...pattern.matchAll(TOKEN)].find(([, capturing]) => capturing) ?? {};
  return `${pattern.slice(0, index)}(?P<${name}>${pattern.slice(index + opening.length)}`;
}

function firstPattern(metric: string, filters: string[]): string | undefined {
  for (const filter of filters) {
    try {
      const pattern = patternFor(metric, filter);
      if (pattern) return pattern;
    } catch {
      // This filter is not valid RE2, so the next is tried. The caller says so if no filter fits.
    }
  }
  return undefined;
}

/** The strategy that gives the objective's best value. It is Katib's default, for the additional metrics too. */
function bestStrategy({ objective }: KatibSpec): Strategy {
  return objective.type === 'minimize' ? 'min' : 'max';
}

/** The strategy of each metric that Katib collects. The objective comes first. */
export function strategiesOf(spec: KatibSpec): Map<string, Strategy> {
  const { objectiveMetricName, additionalMetricNames, metricStrategies } = spec.objective;
  const strategyOf = (metric: string): Strategy =>
    metricStrategies.find(({ name }) => name === metric)?.value ?? bestStrategy(spec);
  return new Map([objectiveMetricName, ...additionalMetricNames].map((metric) => [metric, strategyOf(metric)]));
}

export function convertObjective(spec: KatibSpec): Objective {
  const { objectiveMetricName: metric, type, goal } = spec.objective;
  const takesBest = strategiesOf(spec).get(metric) === bestStrategy(spec);
  return { metric, direction: type, take: takesBest ? 'best' : undefined, target: goal };
}

/**
 * Returns `trial.metricPatterns`: each metric's strategy, and in text, how to find it. The objective needs no pattern if
 * Katib reads it as `name=value`, since Parzen does too.
 */
export function metricPatterns(
  spec: KatibSpec,
  { filters, isText }: Collector,
  notes: Notes,
): Record<string, string> | undefined {
  const strategies = strategiesOf(spec);
  for (const [index, { name }] of spec.objective.metricStrategies.entries())
    if (!strategies.has(name))
      notes.add(['objective', 'metricStrategies', index], `left out, since ${name} is not among the metrics`);
  const entries = [...strategies].flatMap(([metric, strategy]): [string, string][] => {
    const isObjective = metric === spec.objective.objectiveMetricName;
    // The objective's `take` already says so if its best value counts.
    const extreme = strategy === 'latest' || (isObjective && strategy === bestStrategy(spec)) ? undefined : strategy;
    if (isObjective && !extreme && filters.length === 0) return [];
    if (!isText) return [[metric, extreme ?? 'last']];
    const pattern = firstPattern(metric, filters.length > 0 ? filters : [NAME_IS_VALUE]);
    if (pattern) return [[metric, extreme ? withGroupName(pattern, extreme) : pattern]];
    const cause = `no expression here captures the name ${metric} and then a value`;
    if (isObjective) notes.refuse(FILTERS_PATH, `${cause}, so every trial would fail: add one that does`);
    notes.add(FILTERS_PATH, `${cause}, so it is not recorded: set trial.metricPatterns for it`);
    return [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
