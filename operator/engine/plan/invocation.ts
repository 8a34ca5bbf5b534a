/** What a trial sees: its command line and its environment. */
import { resolveTemplate, type Container } from '../../api/container.ts';
import { own } from '../../api/json.ts';
import { ALL_PARAMS, placeholdersIn, replacePlaceholders } from '../../api/placeholders.ts';
import { activeValues, paramsArguments, paramsJson, valueText } from '../../api/values.ts';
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

/** The trial's container, as Kubernetes wants it: `$(VAR)` is still to be expanded and `$$` to be collapsed. */
export function containerFor(launch: Launch, resultPath: string): Container {
  const { spec, owner, jobName } = launch;
  const values: Record<string, string> = { 'trial.number': String(owner.number), 'job.name': jobName };
  for (const [parameter, value] of activeValues(spec.space, owner.params)) {
    values[`params.${parameter.name}`] = valueText(parameter, value);
  }
  /** Returns nothing if the text names an inactive parameter. */
  const fill = (text: string): string[] =>
    placeholdersIn(text).every((name) => name in values)
      ? [replacePlaceholders(text, (name) => escapeDollars(values[name] ?? ''))]
      : [];
  const fillArgument = (text: string): string[] =>
    text === ALL_PARAMS ? paramsArguments(spec.space, owner.params).map(escapeDollars) : fill(text);

  const { container } = resolveTemplate(spec.trial);
  const ours = { ...trialVariables(launch), TRIAL_RESULT: resultPath, ...launch.variables };
  const theirs = (container.env ?? [])
    .filter(({ name }) => own(ours, name) === undefined)
    .flatMap((variable) => (variable.value ? fill(variable.value).map((value) => ({ ...variable, value })) : variable));
  // Python holds its output back when it is not on a terminal, and a curve that arrives late prunes nothing.
  const unbuffered = { name: 'PYTHONUNBUFFERED', value: '1' };
  if (spec.pruning && !theirs.some(({ name }) => name === unbuffered.name)) theirs.push(unbuffered);
  return {
    ...container,
    command: container.command?.flatMap(fillArgument),
    args: container.args?.flatMap(fillArgument),
    // Parzen's variables come first, so that the user's variables can refer to them.
    env: [...Object.entries(ours).map(([name, value]) => ({ name, value: escapeDollars(value) })), ...theirs],
  };
}
