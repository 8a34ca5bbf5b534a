/** What a trial with a `metricsFile` must keep to, wherever it runs. */
import { brokenRules, type Problem, type Rule } from '../schema/rule.ts';
import { namedMetrics, patternOf } from '../spec/metric-patterns.ts';
import type { Spec } from '../spec/spec.ts';
import { resolveTemplate, type Container } from '../trial/container.ts';
import { metricsFormatOf, withinTrialFolder } from '../trial/metrics-file.ts';
import { kindOf } from '../trial/resource/fields.ts';
import { resourceParts } from '../trial/resource/parts.ts';
import type { TrialSpec } from '../trial/trial-spec.ts';

const PATH = ['spec', 'trial'];

export const metricsFileRules: Rule<TrialSpec>[] = [
  {
    cel: '!has(self.metricsFile) || !has(self.reuse) || !self.reuse',
    holds: ({ metricsFile, reuse }) => metricsFile === undefined || !reuse,
    field: 'metricsFile',
    message: "a reused worker reports through the helper's run and report: remove metricsFile, or reuse",
  },
];

function pathProblem(file: string, trial: TrialSpec): string | undefined {
  const inFolder = withinTrialFolder(file);
  if (/\$[({]|\$TRIAL_/.test(inFolder ?? file))
    return 'can hold no variable but $(TRIAL_DIR) at its start, as in $(TRIAL_DIR)/metrics.csv';
  if (file.includes('*')) return 'takes no wildcard: name the folder, and the files under it are found';
  if (file.split('/').includes('..') || /^~|\0/.test(file)) return 'must be a plain path, with no .. or ~ in it';
  const parts = trial.resource && resourceParts(trial);
  if (trial.resource && parts?.templates.length === 0)
    return `a ${kindOf(trial.resource).kind} has no pod template that Parzen could add to: print the metrics instead`;
  const containers = parts?.containers.map(({ value }) => value as Container) ?? [resolveTemplate(trial).container];
  const setsFolder = containers.some(({ env }) => env?.some(({ name }) => name === 'TRIAL_DIR'));
  return inFolder !== undefined && setsFolder
    ? 'its $(TRIAL_DIR) is the folder that Parzen gives a trial, but env sets another: remove that variable'
    : undefined;
}

/** Refuses expressions beside a file whose values have names of their own, since they would be ignored. */
function unusedPatterns(file: string, spec: Spec): Problem[] {
  if (metricsFormatOf(file) === 'text' && !file.endsWith('/')) return [];
  const cause = `an expression applies only to text, and the values in ${file} have names`;
  const problems: Problem[] = namedMetrics(spec)
    .filter((metric) => patternOf(spec, metric) !== undefined)
    .map((metric) => ({ path: [...PATH, 'metricPatterns', metric], message: `${cause}: write last, min or max` }));
  if (spec.trial.stepPattern === undefined) return problems;
  return [...problems, { path: [...PATH, 'stepPattern'], message: `${cause}: call the step epoch or step` }];
}

/** The trial's template or resource must have passed its shape check. */
export function metricsFileProblems(spec: Spec): Problem[] {
  const { trial } = spec;
  if (trial.metricsFile === undefined) return [];
  const message = pathProblem(trial.metricsFile, trial);
  return [
    ...brokenRules(metricsFileRules, trial, PATH),
    ...(message ? [{ path: [...PATH, 'metricsFile'], message }] : []),
    ...unusedPatterns(trial.metricsFile, spec),
  ];
}
