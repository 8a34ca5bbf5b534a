/** Finds the pod templates, the containers and the texts in a resource of any kind. */
import { isRecord, own, type Json } from '../../json.ts';
import type { FieldPath } from '../../schema/rule.ts';
import { resolveTemplate, withMainContainer, type ResolvedTemplate } from '../container.ts';
import type { TrialSpec } from '../trial-spec.ts';
import { presetOf, profileOf } from './presets.ts';

export interface Part<T = Record<string, unknown>> {
  value: T;
  path: FieldPath;
}

/** The parts are within `manifest`, which is a copy that its receiver may change. */
export interface ResourceParts {
  manifest: Record<string, unknown>;
  templates: Part[];
  /** The templates' containers, and the containers whose paths the profile lists. */
  containers: Part[];
  /** Command lines outside containers, such as Spark's `arguments`. */
  argumentLists: Part<string[]>[];
  /** Every text that is no argument, and no value of a container's variable. */
  texts: (Part<string> & { parent: object })[];
}

function childrenOf({ value, path }: Part<unknown>): Part<unknown>[] {
  const entries = Array.isArray(value) ? [...value.entries()] : isRecord(value) ? Object.entries(value) : [];
  return entries.map(([key, child]: [string | number, unknown]) => ({ value: child, path: [...path, key] }));
}

function isMap(part: Part<unknown>): part is Part {
  return isRecord(part.value);
}

function mapsAt(root: Part<unknown>, keys: string[]): Part[] {
  const descend = (parts: Part<unknown>[], key: string): Part<unknown>[] =>
    parts.flatMap(childrenOf).filter(({ path }) => key === '*' || String(path.at(-1)) === key);
  return keys.reduce(descend, [root]).filter(isMap);
}

function applyPreset(root: Part): void {
  const { defaults = {}, dropped = [] } = presetOf(root.value) ?? {};
  const atEach = (path: string | string[], change: (parent: Record<string, unknown>, key: string) => unknown): void => {
    const keys = typeof path === 'string' ? path.split('.') : path;
    for (const { value } of mapsAt(root, keys.slice(0, -1))) change(value, keys.at(-1) ?? '');
  };
  for (const path of dropped) atEach(path, Reflect.deleteProperty);
  for (const [path, value] of Object.entries<Json>(defaults))
    atEach(path, (parent, key) => (parent[key] ??= structuredClone(value)));
}

function templatesUnder(part: Part<unknown>): Part[] {
  const isTemplate = isMap(part) && isRecord(part.value.spec) && Array.isArray(part.value.spec.containers);
  return isTemplate ? [part] : childrenOf(part).flatMap(templatesUnder);
}

function isArgumentList(part: Part<unknown>): part is Part<string[]> {
  const { value, path } = part;
  return path.at(-1) === 'arguments' && Array.isArray(value) && value.every((item) => typeof item === 'string');
}

function findTexts(root: Part, containers: Part[]): Pick<ResourceParts, 'argumentLists' | 'texts'> {
  const found: Pick<ResourceParts, 'argumentLists' | 'texts'> = { argumentLists: [], texts: [] };
  const fieldsLeft = new Map<unknown, string[]>([
    ...containers.map(({ value }): [unknown, string[]] => [value, ['command', 'args']]),
    ...containers
      .flatMap((each) => mapsAt(each, ['env', '*']))
      .map(({ value }): [unknown, string[]] => [value, ['value']]),
  ]);
  const visit = (parent: Part<unknown>): void => {
    for (const child of childrenOf(parent)) {
      const { value, path } = child;
      if (fieldsLeft.get(parent.value)?.includes(String(path.at(-1)))) continue;
      if (typeof value === 'string') found.texts.push({ value, path, parent: parent.value as object });
      else if (isArgumentList(child)) found.argumentLists.push(child);
      else visit(child);
    }
  };
  visit(root);
  return found;
}

/** The trial's resource as its preset adjusts it. Of its metadata, only the labels and annotations count. */
export function resourceParts(trial: TrialSpec): ResourceParts {
  const { status, metadata, ...rest } = structuredClone(trial.resource ?? {});
  const [labels, annotations] = ['labels', 'annotations'].map((key) => (isRecord(metadata) ? own(metadata, key) : {}));
  const root = { value: { ...rest, metadata: { labels, annotations } }, path: [] };
  applyPreset(root);
  const named = profileOf(trial).containers;
  const templates = named?.length ? [] : childrenOf(root).flatMap(templatesUnder);
  const containers = [
    ...templates.flatMap((each) => ['containers', 'initContainers'].flatMap((key) => mapsAt(each, ['spec', key, '*']))),
    ...(named ?? []).flatMap((path) => mapsAt(root, path.split('.'))),
  ];
  return { manifest: root.value, templates, containers, ...findTexts(root, containers) };
}

/** The template of the trial's pod, or the first in its resource. */
export function firstTemplate(trial: TrialSpec): ResolvedTemplate {
  if (!trial.resource) return resolveTemplate(trial);
  return withMainContainer(resourceParts(trial).templates[0]?.value ?? {}, profileOf(trial).container);
}
