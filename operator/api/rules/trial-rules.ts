import { RE2JS } from 're2js';
import { closestHint } from '../schema/closest-hint.ts';
import { parseShape } from '../schema/parse.ts';
import { brokenRules, type Problem, type Rule } from '../schema/rule.ts';
import type { Spec } from '../spec/spec.ts';
import { configConflict } from '../trial/config-file.ts';
import { resolveTemplate, templateSchema } from '../trial/container.ts';
import {
  ALL_PARAMS,
  CONFIG_FILE,
  foreignPlaceholdersIn,
  isBareFlag,
  placeholdersIn,
  RESOURCE_NAME,
  usesPlaceholder,
} from '../trial/placeholders.ts';
import type { TrialSpec } from '../trial/trial-spec.ts';
import { trialTexts, type TrialText } from '../trial/trial-texts.ts';
import { metricsFileProblems } from './metrics-file-rules.ts';
import { resourceProblems, resourceRules, resourceShapeProblems } from './resource-rules.ts';

const PATH = ['spec', 'trial'];

/** Only a pod needs an image, just as only a local run needs a command. */
export const imageRule: Rule<TrialSpec> = {
  cel: 'has(self.image) || has(self.template) || has(self.resource)',
  holds: (trial) => Boolean(trial.resource ?? resolveTemplate(trial).container.image),
  message: 'a pod needs an image: set image, or give a template with one',
};

function placeholderProblem(
  name: string,
  { text, role, previous }: TrialText,
  { space, trial }: Spec,
): string | undefined {
  if (trial.reuse && name !== 'job.name') {
    return `$(${name}) differs from trial to trial, and with trial.reuse the command starts only once: use the parameters that the helper's run passes`;
  }
  const isArgument = role === 'argument';
  if (name === 'params') {
    return isArgument && text === ALL_PARAMS
      ? undefined
      : `${ALL_PARAMS} must be a whole argument; in a shell line or a variable, use $(params.NAME) or TRIAL_PARAMS`;
  }
  const known = [...space.map((parameter) => `params.${parameter.name}`), 'trial.number', 'job.name', CONFIG_FILE];
  if (trial.resource) known.push(RESOURCE_NAME);
  if (!known.includes(name)) return `$(${name}) names nothing in this job${closestHint(name, known)}`;
  if (!space[known.indexOf(name)]?.when) return undefined;
  const canBeLeftOut =
    text === `$(${name})`
      ? role === 'variable' || isBareFlag(previous)
      : isArgument && text === `${/^[^\s=$]+=/.exec(text)?.[0] ?? ''}$(${name})`;
  return canBeLeftOut
    ? undefined
    : `$(${name}) is conditional, so it may appear only as a whole variable, as one argument FLAG=$(${name}), or as the argument after a flag`;
}

/**
 * Finds placeholders in another tool's syntax. Such a placeholder is certainly a mistake if the rest of its text has no
 * white space, and so is no script, and the parameter is not passed by a placeholder of Parzen's as well.
 */
export function foreignPlaceholders({ trial, space }: Spec): (Problem & { isCertain: boolean })[] {
  const texts = trialTexts(trial);
  const names = space.map(({ name }) => name);
  const passed = new Set(texts.flatMap(({ text }) => placeholdersIn(text)));
  return texts.flatMap(({ text, path, variables }) =>
    foreignPlaceholdersIn(text, names, variables).map(({ written, name }) => ({
      path,
      message: `${written} would reach the trial as it is: write $(params.${names.includes(name) ? name : 'NAME'})`,
      isCertain:
        !/\s/.test(text.replace(written, '')) && !['params', `params.${name}`].some((each) => passed.has(each)),
    })),
  );
}

function placeholderProblems(spec: Spec): Problem[] {
  const misplaced = trialTexts(spec.trial).flatMap((each) =>
    placeholdersIn(each.text).flatMap((name) => {
      const message = placeholderProblem(name, each, spec);
      return message ? [{ path: each.path, message }] : [];
    }),
  );
  return [...misplaced, ...foreignPlaceholders(spec).filter(({ isCertain }) => isCertain), ...configProblems(spec)];
}

function configProblems(spec: Spec): Problem[] {
  if (!usesPlaceholder(spec.trial, CONFIG_FILE)) {
    const message = 'the trial is never told of this file: add $(trial.config), its path, to command, args or env';
    return spec.trial.config ? [{ path: [...PATH, 'config'], message }] : [];
  }
  const { index = 0, message } = configConflict(spec) ?? {};
  return message ? [{ path: ['spec', 'space', index], subject: spec.space[index]?.name, message }] : [];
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
  const { template = {}, resource, metricPatterns = {}, stepPattern } = spec.trial;
  const misshapen = [
    ...parseShape(templateSchema, template, [...PATH, 'template']).problems,
    ...(resource ? resourceShapeProblems(spec.trial) : []),
  ];
  return [
    ...(misshapen.length > 0
      ? misshapen
      : [
          ...brokenRules(resourceRules, spec.trial, PATH),
          ...resourceProblems(spec),
          ...placeholderProblems(spec),
          ...metricsFileProblems(spec),
        ]),
    ...Object.entries(metricPatterns).flatMap(([name, pattern]) => patternProblems(pattern, 'metricPatterns', name)),
    ...patternProblems(stepPattern, 'stepPattern'),
  ];
}
