/** The file behind `$(trial.config)`: `trial.config` with the parameters set into it, as JSON that is also YAML. */
import type { Json } from '../json.ts';
import type { Parameter, Params } from '../space/space.ts';
import { activeValues, numberText, valueJson } from '../space/values.ts';
import type { TrialSpec } from './trial-spec.ts';

/** A leaf is JSON text, so that a float can stay `1.0`. */
type Tree = string | Tree[] | Map<string, Tree>;

function treeOf(value: Json, path: string[], floats: ReadonlySet<string>): Tree {
  if (typeof value === 'number') return numberText(value, floats.has(path.join('.')));
  if (typeof value !== 'object' || !value) return JSON.stringify(value);
  if (Array.isArray(value)) return value.map((item, index) => treeOf(item, [...path, String(index)], floats));
  return new Map(Object.entries(value).map(([key, item]) => [key, treeOf(item, [...path, key], floats)]));
}

/**
 * Sets a leaf at a path, creating maps on the way. Returns false if the path leads through something that is neither a
 * map, nor a list with that index, nor null.
 */
function setAt(tree: Tree, [key = '', ...rest]: string[], leaf: string): boolean {
  const index = /^\d+$/.test(key) ? Number(key) : Infinity;
  if (typeof tree === 'string' || (Array.isArray(tree) && index >= tree.length)) return false;
  const present = (Array.isArray(tree) ? tree[index] : tree.get(key)) ?? 'null';
  const child = rest.length === 0 ? leaf : present === 'null' ? new Map<string, Tree>() : present;
  if (Array.isArray(tree)) tree[index] = child;
  else tree.set(key, child);
  return rest.length === 0 || setAt(child, rest, leaf);
}

function textOf(tree: Tree): string {
  if (typeof tree === 'string') return tree;
  if (Array.isArray(tree)) return `[${tree.map(textOf).join(', ')}]`;
  return `{${[...tree].map(([key, child]) => `${JSON.stringify(key)}: ${textOf(child)}`).join(', ')}}`;
}

interface SpaceAndTrial {
  space: Parameter[];
  trial: TrialSpec;
}

function baseOf({ config = {}, configFloats }: TrialSpec): Tree {
  return treeOf(config, [], new Set(configFloats));
}

export function configText({ space, trial }: SpaceAndTrial, params: Params): string {
  const tree = baseOf(trial);
  for (const [parameter, value] of activeValues(space, params)) {
    setAt(tree, parameter.name.split('.'), valueJson(parameter, value));
  }
  // YAML refuses some of these characters raw. It does not join escaped surrogates, so pairs stay as they are.
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${textOf(tree).replace(/[\u007f-\ud7ff\ue000-\uffff]/g, escape)}\n`;
}

/** The first parameter that has no place in the config file, and why; undefined if all have a place. */
export function configConflict({ space, trial }: SpaceAndTrial): { index: number; message: string } | undefined {
  const tree = baseOf(trial);
  for (const [index, { name }] of space.entries()) {
    const outer = space.find((other) => name.startsWith(`${other.name}.`));
    if (outer)
      return { index, message: `in $(trial.config) it would lie inside the parameter ${outer.name}: rename one` };
    if (!setAt(tree, name.split('.'), 'null')) {
      return {
        index,
        message: 'its dots lead through a value of trial.config that is not a map: rename it, or change that value',
      };
    }
  }
  return undefined;
}
