/** Every text of a trial that may hold placeholders. */
import type { FieldPath } from '../schema/rule.ts';
import { resolveTemplate, type Container } from './container.ts';
import { resourceParts } from './resource/parts.ts';
import type { TrialSpec } from './trial-spec.ts';

const PATH = ['spec', 'trial'];

export interface TrialText {
  text: string;
  path: FieldPath;
  role: 'argument' | 'variable' | 'field';
  /** For an argument, the one before it. */
  previous?: string | undefined;
  /** The names of the variables that Kubernetes expands in it. */
  variables: string[];
}

function argumentsOf(list: string[], path: FieldPath, variables: string[]): TrialText[] {
  return list.map((text, i) => ({ text, path: [...path, i], role: 'argument', previous: list[i - 1], variables }));
}

/**
 * A container's arguments and variables. `pathOf` gives the path in the manifest of a container's field or, given an
 * index too, of one variable.
 */
function textsOf(container: Partial<Container>, pathOf: (field: string, variable?: number) => FieldPath): TrialText[] {
  const env = container.env ?? [];
  const variables = env.map(({ name }) => name);
  return [
    ...(['command', 'args'] as const).flatMap((field) => argumentsOf(container[field] ?? [], pathOf(field), variables)),
    ...env.map(({ value }, i): TrialText => ({
      text: value ?? '',
      path: pathOf('env', i),
      role: 'variable',
      variables,
    })),
  ];
}

function podTexts(trial: TrialSpec): TrialText[] {
  const { container, index } = resolveTemplate(trial);
  const inTemplate = [...PATH, 'template', 'spec', 'containers', index];
  return textsOf(container, (field, variable) => {
    if (variable === undefined) return [...(trial[field as keyof TrialSpec] ? PATH : inTemplate), field];
    const own = trial.env?.findIndex(({ name }) => name === container.env?.[variable]?.name) ?? -1;
    return own < 0 ? [...inTemplate, field] : [...PATH, field, own, 'value'];
  });
}

function resourceTexts(trial: TrialSpec): TrialText[] {
  const { containers, argumentLists, texts } = resourceParts(trial);
  const at = (path: FieldPath): FieldPath => [...PATH, 'resource', ...path];
  return [
    ...containers.flatMap(({ value, path }) =>
      textsOf(value, (field, variable) => at([...path, field, ...(variable === undefined ? [] : [variable, 'value'])])),
    ),
    ...argumentLists.flatMap(({ value, path }) => argumentsOf(value, at(path), [])),
    ...texts.map(({ value, path }): TrialText => ({ text: value, path: at(path), role: 'field', variables: [] })),
  ];
}

/** Every text that may hold placeholders. The trial's template or resource must have passed its shape check. */
export function trialTexts(trial: TrialSpec): TrialText[] {
  return trial.resource ? resourceTexts(trial) : podTexts(trial);
}
