/** What a trial sees: its command line and its environment. */
import { own } from '../../api/json.ts';
import { activeValues, paramsJson, valueText } from '../../api/space/values.ts';
import { runAt } from '../../api/spec/validation.ts';
import { configText } from '../../api/trial/config-file.ts';
import { resolveTemplate, type Container } from '../../api/trial/container.ts';
import { argumentText, paramsArguments } from '../../api/trial/flags.ts';
import {
  ALL_PARAMS,
  CONFIG_FILE,
  isBareFlag,
  placeholdersIn,
  replaceInField,
  replacePlaceholders,
  RESOURCE_NAME,
  usesPlaceholder,
} from '../../api/trial/placeholders.ts';
import type { Launch } from '../state/actions.ts';
import { hash } from '../state/hash.ts';

/** Stops Kubernetes from expanding `$(VAR)` in text that must arrive unchanged. */
export function escapeDollars(text: string): string {
  return text.replaceAll('$', () => '$$');
}

function derivedSeed(seed: number, purpose: string): string {
  return String(hash(`${seed}/${purpose}`) >>> 1);
}

function trialVariables({ id, owner, spec, seed, jobName, ranges = [] }: Launch): Record<string, string> {
  const isRefit = id.trial === 'refit';
  const { folds, trainRatio } = isRefit ? {} : (spec.validation ?? {});
  const { fold, repeat } = id.fold === undefined ? {} : runAt(spec, id.fold);
  const ofRepeat = repeat ? `/repeat/${repeat}` : '';
  return {
    TRIAL_PARAMS: spec.learnSpace ? JSON.stringify(owner.params) : paramsJson(spec.space, owner.params),
    ...(spec.learnSpace && { TRIAL_SPACE: JSON.stringify(ranges) }),
    TRIAL_NUMBER: String(owner.number),
    TRIAL_SEED: derivedSeed(seed, `trial/${owner.number}${ofRepeat}`),
    TRIAL_JOB: jobName,
    ...(spec.validation && { TRIAL_SPLIT_SEED: derivedSeed(seed, `split${ofRepeat}`) }),
    ...(folds && { TRIAL_FOLD: String(fold), TRIAL_FOLDS: String(folds) }),
    ...(repeat !== undefined && { TRIAL_REPEAT: String(repeat) }),
    ...(trainRatio && { TRIAL_TRAIN_RATIO: String(trainRatio) }),
    ...(isRefit && { TRIAL_REFIT: '1' }),
  };
}

/** Where a runner puts an attempt's files. */
export interface TrialPaths {
  result: string;
  config: string;
  folder: string;
  /** The name of its resource, if it has one. */
  name?: string;
}

/** The content of the file that `$(trial.config)` names; undefined if the trial does not use it. */
export function configFor({ spec, owner }: Launch): string | undefined {
  return usesPlaceholder(spec.trial, CONFIG_FILE) ? configText(spec, owner.params) : undefined;
}

/** The variables that Parzen sets. `TRIAL_DIR` is left out if the manifest sets that variable itself. */
export function variablesFor(
  launch: Launch,
  paths: TrialPaths,
  { env }: Container = resolveTemplate(launch.spec.trial).container,
): Record<string, string> {
  const hasOwnFolder = env?.some(({ name }) => name === 'TRIAL_DIR');
  return {
    ...trialVariables(launch),
    TRIAL_RESULT: paths.result,
    ...(!hasOwnFolder && { TRIAL_DIR: paths.folder }),
    ...launch.variables,
  };
}

/** The text of each placeholder. An inactive parameter has none. */
function placeholderValues({ spec, owner, jobName }: Launch, paths: TrialPaths): Map<string, string> {
  return new Map([
    ['trial.number', String(owner.number)],
    ['job.name', jobName],
    [CONFIG_FILE, paths.config],
    [RESOURCE_NAME, paths.name ?? ''],
    ...activeValues(spec.space, owner.params).map(([parameter, value]): [string, string] => [
      `params.${parameter.name}`,
      valueText(parameter, value),
    ]),
  ]);
}

/**
 * The text with its placeholders replaced, as a list of one. The list is empty if the text names an inactive parameter.
 */
function fill(text: string, values: Map<string, string>): string[] {
  return placeholdersIn(text).every((name) => values.has(name))
    ? [replacePlaceholders(text, (name) => escapeDollars(values.get(name) ?? ''))]
    : [];
}

/** A command line, as Kubernetes wants it: `$(VAR)` is still to be expanded and `$$` to be collapsed. */
export function argumentsFor(launch: Launch, paths: TrialPaths, written: string[]): string[] {
  const { spec, owner } = launch;
  const values = placeholderValues(launch, paths);
  const wholeArguments = new Map([[ALL_PARAMS, paramsArguments(spec.space, owner.params, spec.trial.flagStyle)]]);
  for (const [parameter, value] of activeValues(spec.space, owner.params))
    wholeArguments.set(`$(params.${parameter.name})`, [argumentText(parameter, value)]);
  return written.flatMap((text, index) => {
    const next = written[index + 1] ?? '';
    const isValueLeftOut = isBareFlag(text) && next.startsWith('$(params.') && fill(next, values).length === 0;
    return isValueLeftOut ? [] : (wholeArguments.get(text)?.map(escapeDollars) ?? fill(text, values));
  });
}

/** Fills in the fields of a resource. A placeholder that stands alone also gives its number or boolean, if it is one. */
export function fieldFiller(
  launch: Launch,
  paths: TrialPaths,
): (written: string) => { text: string; scalar?: number | boolean } {
  const { params, number } = launch.owner;
  const values = placeholderValues(launch, paths);
  return (written) => {
    const text = replaceInField(written, (name) => values.get(name) ?? '');
    const value =
      written === '$(trial.number)' ? number : own(params, /^\$\(params\.([^()]*)\)$/.exec(written)?.[1] ?? '');
    return typeof value === 'number' || typeof value === 'boolean' ? { text, scalar: value } : { text };
  };
}

/** A container with its command line and its variables filled in. By default it is that of the trial's own pod. */
export function containerFor(
  launch: Launch,
  paths: TrialPaths,
  container: Container = resolveTemplate(launch.spec.trial).container,
): Container {
  const ours = variablesFor(launch, paths, container);
  const values = placeholderValues(launch, paths);
  const theirs = (container.env ?? [])
    .filter(({ name }) => own(ours, name) === undefined)
    .flatMap((variable) =>
      variable.value ? fill(variable.value, values).map((value) => ({ ...variable, value })) : variable,
    );
  // Python buffers output that does not go to a terminal. A curve would then arrive too late for pruning, and a printed
  // value could arrive after a newer one from a progress bar.
  const unbuffered = { name: 'PYTHONUNBUFFERED', value: '1' };
  if (!theirs.some(({ name }) => name === unbuffered.name)) theirs.unshift(unbuffered);
  return {
    ...container,
    command: container.command ? argumentsFor(launch, paths, container.command) : undefined,
    args: container.args ? argumentsFor(launch, paths, container.args) : undefined,
    // Parzen's variables come first, so that the user's variables can refer to them.
    env: [...Object.entries(ours).map(([name, value]) => ({ name, value: escapeDollars(value) })), ...theirs],
  };
}
