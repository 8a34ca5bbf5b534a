import { RE2JS } from 're2js';
import { closestHint } from './closest-hint.ts';
import { resolveTemplate, templateSchema } from './container.ts';
import { parseShape } from './parse.ts';
import { ALL_PARAMS, placeholdersIn } from './placeholders.ts';
import type { FieldPath, Problem, Rule } from './rule.ts';
import type { Space } from './space.ts';
import type { Spec } from './spec.ts';
import type { TrialSpec } from './trial-spec.ts';

const PATH = ['spec', 'trial'];

/** Only a pod needs an image, just as only a local run needs a command. */
export const imageRule: Rule<TrialSpec> = {
  cel: 'has(self.image) || has(self.template)',
  holds: (trial) => Boolean(resolveTemplate(trial).container.image),
  message: 'a pod needs an image: set image, or give a template with one',
};

function placeholderProblem(name: string, text: string, isArgument: boolean, space: Space): string | undefined {
  if (name === 'params') {
    return isArgument && text === ALL_PARAMS
      ? undefined
      : `${ALL_PARAMS} must be a whole argument; in a shell line or a variable, use $(params.NAME) or TRIAL_PARAMS`;
  }
  const known = [...space.map((parameter) => `params.${parameter.name}`), 'trial.number', 'job.name'];
  if (!known.includes(name)) return `$(${name}) names nothing in this job${closestHint(name, known)}`;
  if (!space[known.indexOf(name)]?.when) return undefined;
  const form = isArgument ? `${/^[^\s=$]+=/.exec(text)?.[0] ?? 'FLAG='}$(${name})` : `$(${name})`;
  return text === form
    ? undefined
    : `$(${name}) is conditional, so it may appear only as a whole variable or as one argument FLAG=$(${name})`;
}

function placeholderProblems({ trial, space }: Spec): Problem[] {
  const { container, index } = resolveTemplate(trial);
  const inTemplate = [...PATH, 'template', 'spec', 'containers', index];
  const check = (text: string, isArgument: boolean, path: FieldPath): Problem[] =>
    placeholdersIn(text).flatMap((name) => {
      const message = placeholderProblem(name, text, isArgument, space);
      return message ? [{ path, message }] : [];
    });
  const inArguments = (['command', 'args'] as const).flatMap((field) =>
    (container[field] ?? []).flatMap((text, i) => check(text, true, [...(trial[field] ? PATH : inTemplate), field, i])),
  );
  const inVariables = (container.env ?? []).flatMap(({ name, value }) => {
    const own = trial.env?.findIndex((variable) => variable.name === name) ?? -1;
    return check(value ?? '', false, own < 0 ? [...inTemplate, 'env'] : [...PATH, 'env', own, 'value']);
  });
  return [...inArguments, ...inVariables];
}

function patternProblems(pattern: string | undefined, ...field: string[]): Problem[] {
  try {
    if (pattern !== undefined) RE2JS.compile(pattern);
    return [];
  } catch (error) {
    const message = `not an RE2 expression (RE2 has no look-around or back-references): ${(error as Error).message}`;
    return [{ path: [...PATH, ...field], message }];
  }
}

export function trialProblems(spec: Spec): Problem[] {
  const template = parseShape(templateSchema, spec.trial.template ?? {}, [...PATH, 'template']);
  const { metricPatterns = {}, stepPattern } = spec.trial;
  return [
    ...(template.value ? placeholderProblems(spec) : template.problems),
    ...Object.entries(metricPatterns).flatMap(([name, pattern]) => patternProblems(pattern, 'metricPatterns', name)),
    ...patternProblems(stepPattern, 'stepPattern'),
  ];
}
