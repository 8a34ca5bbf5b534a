/** Katib's objective and metrics collector. */
import { RE2JS } from 're2js';
import type { Objective } from '../../operator/api/spec/spec.ts';
import type { KatibSpec } from './experiment.ts';
import type { Notes } from './notes.ts';

/** The `name=value` expression that Katib applies to a log when the Experiment sets no filter. */
const NAME_IS_VALUE = String.raw`(.+)\s*=\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)`;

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

function firstPattern(metric: string, filters: string[]): string | undefined {
  for (const filter of filters) {
    try {
      const pattern = patternFor(metric, filter);
      if (pattern) return pattern;
    } catch {
      // This filter is not valid RE2, so the next is tried. The caller adds a note if no filter fits.
    }
  }
  return undefined;
}

export function convertObjective({ objective }: KatibSpec, notes: Notes): Objective {
  const { objectiveMetricName: metric, type, goal, metricStrategies } = objective;
  const strategy = metricStrategies.find(({ name }) => name === metric)?.value ?? type.slice(0, 3);
  const takesBest = strategy === type.slice(0, 3);
  if (!takesBest && strategy !== 'latest') {
    const message = `Katib takes the ${strategy} of the values that a trial prints for ${metric}, which is the worst. Parzen takes the last, or with take: best the best`;
    notes.add(['objective', 'metricStrategies'], message);
  }
  return { metric, direction: type, take: takesBest ? 'best' : undefined, target: goal };
}

/**
 * Returns `trial.metricPatterns`. The objective needs no pattern if Katib reads it as `name=value`, since Parzen does
 * too. Other metrics are recorded only if they have a pattern.
 */
export function metricPatterns(spec: KatibSpec, notes: Notes): Record<string, string> | undefined {
  const { objectiveMetricName, additionalMetricNames } = spec.objective;
  const { collector: { kind = 'StdOut' } = {}, source = {} } = spec.metricsCollectorSpec ?? {};
  if (kind !== 'StdOut') {
    const file = source.fileSystemPath?.path;
    const message = `Parzen has no ${kind} collector${file ? `, and does not read ${file}` : ''}: have the script print ${objectiveMetricName}=0.21, or write its metrics as JSON to the file $TRIAL_RESULT`;
    notes.add(['metricsCollectorSpec', 'collector'], message);
  }
  const custom = source.filter?.metricsFormat ?? [];
  const metrics = custom.length > 0 ? [objectiveMetricName, ...additionalMetricNames] : additionalMetricNames;
  const entries = metrics.flatMap((metric): [string, string][] => {
    if (custom.length === 0 && metric === objectiveMetricName) return [];
    const pattern = firstPattern(metric, custom.length > 0 ? custom : [NAME_IS_VALUE]);
    if (pattern) return [[metric, pattern]];
    const message = `no expression here captures the name ${metric} and then a value: set trial.metricPatterns for it`;
    notes.add(['metricsCollectorSpec', 'source', 'filter', 'metricsFormat'], message);
    return [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
