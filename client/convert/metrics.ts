/** Katib's objective, additional metrics, their strategies and their filters. */
import { RE2JS } from 're2js';
import type { Objective } from '../../operator/api/spec/spec.ts';
import { FILTERS_PATH, type Collector } from './collector.ts';
import type { KatibSpec } from './experiment.ts';
import type { Notes } from './notes.ts';

/**
 * The `name=value` expression that Katib applies to text when the Experiment sets no filter. This one also takes a
 * metric whose name has other characters, and `nan`, so that an earlier value does not pass for the last.
 */
function defaultFilter(metric: string): string {
  return String.raw`([\w|-]+|${RE2JS.quote(metric)})\s*=\s*([-+]?(?:\d*\.?\d+(?:[eE][-+]?\d+)?|(?i:nan|inf)\b))`;
}

/** The characters besides letters and digits that a filter may allow in a name. */
const NAME_MARKS = ['.', '/', '@', '|', '-'];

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
    const isName = (text: string): boolean => RE2JS.matches(filter.slice(inside, index), text);
    if (!isName(metric)) return undefined;
    // Katib's name group would match all of `val_loss`, so the pattern for `loss` must not match in the middle of a
    // name. Where that group takes no slash, Katib reads `val/loss` as `loss`.
    const marks = NAME_MARKS.filter((mark) => isName(`a${mark}${metric}`)).join('');
    const before = start === 0 ? String.raw`(?:^|[^\w${marks}])` : filter.slice(0, start);
    const pattern = before + RE2JS.quote(metric) + filter.slice(index + 1);
    return RE2JS.compile(pattern).groupCount() > 0 ? pattern : undefined;
  }
  return undefined;
}

/** Leaves a pattern only its first group, under a name if one is given. */
function withOneGroup(pattern: string, name: string | undefined): string {
  const first = name ? `(?P<${name}>` : '(';
  let groups = 0;
  return pattern.replace(TOKEN, (token, capturing?: string) => (capturing ? (groups++ === 0 ? first : '(?:') : token));
}

/**
 * Joins the patterns of all the filters that capture a metric. The name of the first group tells Parzen to take the
 * lowest or the highest value.
 */
function joined(patterns: string[], extreme: string | undefined): string {
  const named = patterns.map((pattern, index) => withOneGroup(pattern, index === 0 ? extreme : `or${index + 1}`));
  return named.map((pattern) => (named.length > 1 ? `(?:${pattern})` : pattern)).join('|');
}

/** The filters that are valid RE2. Each other one gets a note. */
function validFilters(filters: string[], notes: Notes): string[] {
  return filters.filter((filter, index) => {
    try {
      return RE2JS.compile(filter);
    } catch {
      notes.add([...FILTERS_PATH, index], 'left out, since it is no RE2 expression');
      return false;
    }
  });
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
 * Returns `trial.metricPatterns`: each metric's strategy, and in text, how to find it. The objective gets a pattern too,
 * since by its name Parzen would read more forms than Katib, such as the `accuracy: 0.99` of Keras's bar.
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
  const valid = validFilters(filters, notes);
  const entries = [...strategies].flatMap(([metric, strategy]): [string, string][] => {
    const isObjective = metric === spec.objective.objectiveMetricName;
    // The objective's `take` already says so if its best value counts.
    const extreme = strategy === 'latest' || (isObjective && strategy === bestStrategy(spec)) ? undefined : strategy;
    if (isObjective && !extreme && !isText) return [];
    if (!isText) return [[metric, extreme ?? 'last']];
    const applied = filters.length > 0 ? valid : [defaultFilter(metric)];
    const patterns = applied.flatMap((filter) => patternFor(metric, filter) ?? []);
    if (patterns.length > 0) return [[metric, joined(patterns, extreme)]];
    const cause = `no expression here captures the name ${metric} and then a value`;
    if (isObjective) notes.refuse(FILTERS_PATH, `${cause}, so every trial would fail: add one that does`);
    notes.add(FILTERS_PATH, `${cause}, so it is not recorded: set trial.metricPatterns for it`);
    return [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
