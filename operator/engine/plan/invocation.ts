/** What a trial sees: its command line and its environment. */
import { configText } from '../../api/config-file.ts';
import { resolveTemplate, type Container } from '../../api/container.ts';
import { argumentText, paramsArguments } from '../../api/flags.ts';
import { own } from '../../api/json.ts';
import {
  ALL_PARAMS,
  CONFIG_FILE,
  isBareFlag,
  placeholdersIn,
  replacePlaceholders,
  usesPlaceholder,
} from '../../api/placeholders.ts';
import { activeValues, paramsJson, valueText } from '../../api/values.ts';
import type { Launch } from '../state/actions.ts';
import { hash } from '../state/hash.ts';

/** Stops Kubernetes from expanding `$(VAR)` in text that must arrive unchanged. */
function escapeDollars(text: string): string {
  return text.replaceAll('$', () => '$$');
}

function derivedSeed(seed: number, purpose: string): string {
  return String(hash(`${seed}/${purpose}`) >>> 1);
}

function trialVariables({ id, owner, spec, seed, jobName }: Launch): Record<string, string> {
  const isRefit = id.trial === 'refit';
  const { folds, trainRatio } = isRefit ? {} : (spec.validation ?? {});
  return {
    TRIAL_PARAMS: paramsJson(spec.space, owner.params),
    TRIAL_NUMBER: String(owner.number),
    TRIAL_SEED: derivedSeed(seed, `trial/${owner.number}`),
    TRIAL_JOB: jobName,
    ...(spec.validation && { TRIAL_SPLIT_SEED: derivedSeed(seed, 'split') }),
    ...(folds && { TRIAL_FOLD: String(id.fold), TRIAL_FOLDS: String(folds) }),
    ...(trainRatio && { TRIAL_TRAIN_RATIO: String(trainRatio) }),
    ...(isRefit && { TRIAL_REFIT: '1' }),
  };
}

/** Where a runner puts an attempt's files. */
export interface TrialPaths {
  result: string;
  config: string;
  folder: string;
}

/** The content of the file that `$(trial.config)` names; undefined if the trial does not use it. */
export function configFor({ spec, owner }: Launch): string | undefined {
  return usesPlaceholder(spec.trial, CONFIG_FILE) ? configText(spec, owner.params) : undefined;
}

/** The variables that Parzen sets. A manifest that sets `TRIAL_DIR` means a folder of its own. */
export function variablesFor(launch: Launch, paths: TrialPaths): Record<string, string> {
  const hasOwnFolder = resolveTemplate(launch.spec.trial).container.env?.some(({ name }) => name === 'TRIAL_DIR');
  return {
    ...trialVariables(launch),
    TRIAL_RESULT: paths.result,
    ...(!hasOwnFolder && { TRIAL_DIR: paths.folder }),
    ...launch.variables,
  };
}

/** The trial's container, as Kubernetes wants it: `$(VAR)` is still to be expanded and `$$` to be collapsed. */
export function containerFor(launch: Launch, paths: TrialPaths): Container {
  const { spec, owner, jobName } = launch;
  const values = new Map([
    ['trial.number', String(owner.number)],
    ['job.name', jobName],
    [CONFIG_FILE, paths.config],
  ]);
  const wholeArguments = new Map([[ALL_PARAMS, paramsArguments(spec.space, owner.params, spec.trial.flagStyle)]]);
  for (const [parameter, value] of activeValues(spec.space, owner.params)) {
    values.set(`params.${parameter.name}`, valueText(parameter, value));
    wholeArguments.set(`$(params.${parameter.name})`, [argumentText(parameter, value)]);
  }
  /** Returns nothing if the text names an inactive parameter. */
  const fill = (text: string): string[] =>
    placeholdersIn(text).every((name) => values.has(name))
      ? [replacePlaceholders(text, (name) => escapeDollars(values.get(name) ?? ''))]
      : [];
  const fillArgument = (text: string, index: number, all: string[]): string[] => {
    const next = all[index + 1] ?? '';
    const isValueLeftOut = isBareFlag(text) && next.startsWith('$(params.') && fill(next).length === 0;
    return isValueLeftOut ? [] : (wholeArguments.get(text)?.map(escapeDollars) ?? fill(text));
  };

  const { container } = resolveTemplate(spec.trial);
  const ours = variablesFor(launch, paths);
  const theirs = (container.env ?? [])
    .filter(({ name }) => own(ours, name) === undefined)
    .flatMap((variable) => (variable.value ? fill(variable.value).map((value) => ({ ...variable, value })) : variable));
  // Off a terminal, Python holds its output back. A curve would come too late, and an old value after a bar's newer one.
  const unbuffered = { name: 'PYTHONUNBUFFERED', value: '1' };
  if (!theirs.some(({ name }) => name === unbuffered.name)) theirs.unshift(unbuffered);
  return {
    ...container,
    command: container.command?.flatMap(fillArgument),
    args: container.args?.flatMap(fillArgument),
    // Parzen's variables come first, so that the user's variables can refer to them.
    env: [...Object.entries(ours).map(([name, value]) => ({ name, value: escapeDollars(value) })), ...theirs],
  };
}
