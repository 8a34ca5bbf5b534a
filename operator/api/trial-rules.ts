import { RE2JS } from 're2js';
import { closestHint } from './closest-hint.ts';
import { configConflict } from './config-file.ts';
import { resolveTemplate, templateSchema } from './container.ts';
import { parseShape } from './parse.ts';
import {
  ALL_PARAMS,
  CONFIG_FILE,
  foreignPlaceholdersIn,
  isBareFlag,
  placeholdersIn,
  textsOf,
  usesPlaceholder,
} from './placeholders.ts';
import type { FieldPath, Problem, Rule } from './rule.ts';
import type { Spec } from './spec.ts';
import type { TrialSpec } from './trial-spec.ts';

const PATH = ['spec', 'trial'];

/** Only a pod needs an image, just as only a local run needs a command. */
export const imageRule: Rule<TrialSpec> = {
  cel: 'has(self.image) || has(self.template)',
  holds: (trial) => Boolean(resolveTemplate(trial).container.image),
  message: 'a pod needs an image: set image, or give a template with one',
};

/** A text that may hold placeholders, with its place in the manifest. */
export interface TrialText {
  text: string;
  path: FieldPath;
  /** For an argument, the one before it, or '' for the first. Undefined for a variable. */
  previous?: string;
}

function trialTexts(trial: TrialSpec): TrialText[] {
  const { container, index } = resolveTemplate(trial);
  const inTemplate = [...PATH, 'template', 'spec', 'containers', index];
  const inArguments = (['command', 'args'] as const).flatMap((field) =>
    (container[field] ?? []).map((text, i, all) => ({
      text,
      path: [...(trial[field] ? PATH : inTemplate), field, i],
      previous: all[i - 1] ?? '',
    })),
  );
  const inVariables = (container.env ?? []).map(({ name, value }) => {
    const own = trial.env?.findIndex((variable) => variable.name === name) ?? -1;
    return { text: value ?? '', path: own < 0 ? [...inTemplate, 'env'] : [...PATH, 'env', own, 'value'] };
  });
  return [...inArguments, ...inVariables];
}

function placeholderProblem(name: string, { text, previous }: TrialText, { space, trial }: Spec): string | undefined {
  if (trial.reuse && name !== 'job.name') {
    return `$(${name}) differs from trial to trial, and with trial.reuse the command starts only once: use the parameters that the helper's run passes`;
  }
  const isArgument = previous !== undefined;
  if (name === 'params') {
    return isArgument && text === ALL_PARAMS
      ? undefined
      : `${ALL_PARAMS} must be a whole argument; in a shell line or a variable, use $(params.NAME) or TRIAL_PARAMS`;
  }
  const known = [...space.map((parameter) => `params.${parameter.name}`), 'trial.number', 'job.name', CONFIG_FILE];
  if (!known.includes(name)) return `$(${name}) names nothing in this job${closestHint(name, known)}`;
  if (!space[known.indexOf(name)]?.when) return undefined;
  const canBeLeftOut =
    text === `$(${name})`
      ? !isArgument || isBareFlag(previous)
      : isArgument && text === `${/^[^\s=$]+=/.exec(text)?.[0] ?? ''}$(${name})`;
  return canBeLeftOut
    ? undefined
    : `$(${name}) is conditional, so it may appear only as a whole variable, as one argument FLAG=$(${name}), or as the argument after a flag`;
}

/**
 * Placeholders in another tool's syntax. One is surely a mistake if it is no part of a script, and the parameter
 * reaches the command line in no other way.
 */
export function foreignPlaceholders({ trial, space }: Spec): (Problem & { isCertain: boolean })[] {
  const [{ container }, names] = [resolveTemplate(trial), space.map(({ name }) => name)];
  const passed = new Set(textsOf(container).flatMap(placeholdersIn));
  return trialTexts(trial).flatMap(({ text, path }) =>
    foreignPlaceholdersIn(text, names, container).map(({ written, name }) => ({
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
  const template = parseShape(templateSchema, spec.trial.template ?? {}, [...PATH, 'template']);
  const { metricPatterns = {}, stepPattern } = spec.trial;
  return [
    ...(template.value ? placeholderProblems(spec) : template.problems),
    ...Object.entries(metricPatterns).flatMap(([name, pattern]) => patternProblems(pattern, 'metricPatterns', name)),
    ...patternProblems(stepPattern, 'stepPattern'),
  ];
}
