/**
 * Finds text that YAML reads differently from what its author probably meant. kubectl misreads it too, without a
 * warning.
 */
import type { FieldPath, Problem } from '../../operator/api/schema/rule.ts';
import type { SourceDocument, TypedMember } from './documents.ts';
import { plainScalar } from './scalar.ts';

export interface Findings {
  errors: Problem[];
  warnings: Problem[];
}

type Typed = NonNullable<SourceDocument['typed']>;

/** Each list and map within a value, once, with its path. */
export function collectionsIn(value: unknown, path: FieldPath, seen = new Set<object>()): [object, FieldPath][] {
  if (typeof value !== 'object' || !value || seen.size === seen.add(value).size) return [];
  const children = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return [[value, path], ...children.flatMap(([key, child]) => collectionsIn(child, [...path, key], seen))];
}

/**
 * Reports keys that have no value, such as `{ direction:maximize }`, which YAML reads as one key. That is only a
 * warning if the author meant the default value anyway, and an error otherwise.
 */
function keysAlone(members: readonly TypedMember[], path: FieldPath, findings: Findings): void {
  for (const { key } of members.filter(({ isKeyOnly }) => isKeyOnly)) {
    const [, name, word = ''] = /^([^:=]+?) *[:=] *(.+)$/.exec(String(key)) ?? [];
    const message = name
      ? `${String(key).includes('=') ? 'YAML has a colon and a space in place of "="' : 'a space is missing after the colon'}: write ${name}: ${word}`
      : `this key has no value: write ${key}: VALUE, or remove it`;
    const isDefault = /^(\w+:(false|null)|direction:minimize|metric:loss|algorithm:asha|retries:0)$/.test(String(key));
    findings[isDefault ? 'warnings' : 'errors'].push({ path: [...path, key], message });
  }
}

function repeatedKeys(members: readonly TypedMember[], path: FieldPath, { warnings }: Findings): void {
  const lines = new Map<string | number, number>();
  for (const { key, line } of members.filter(({ isMerged }) => !isMerged)) {
    const earlier = lines.get(key);
    const message = `is given on line ${earlier ?? 0} and again on line ${line}, and only the last counts: remove one`;
    if (earlier !== undefined) warnings.push({ path: [...path, key], message });
    lines.set(key, line);
  }
}

const openParentheses = (word = ''): number => word.split('(').length - word.split(')').length;

/** Returns the message for a list such as `[(64, 32), (128,)]`, where YAML cuts each tuple into texts at its commas. */
function cutTuple(words: (string | undefined)[]): string | undefined {
  const start = words.findIndex((word) => openParentheses(word) > 0);
  const end = words.findIndex((word, index) => index > start && openParentheses(word) < 0);
  if (start < 0 || end < 0) return undefined;
  const written = words.slice(start, end + 1).join(', ');
  const remedy = written.startsWith('(') ? `write a list, ${asList(written)}` : 'list the values themselves';
  return `YAML cuts ${written} into texts at its commas: ${remedy}, or put it in quotes to pass it as text`;
}

function asList(tuple: string): string {
  return tuple.replaceAll('(', '[').replace(/,? ?\)/g, ']');
}

function wordWarning(word: string, isBesideText: boolean): string | undefined {
  const value = plainScalar(word);
  if (word === 'None') return "None is passed as text: write null for Python's None, or 'None' in quotes for the text";
  if (/^\(.*,.*\)$/.test(word)) return `${word} is passed as text: write a list, ${asList(word)}, or quote it`;
  if (/^[-+]?0\d+$/.test(word)) return `YAML reads ${word} as the number ${String(value)}: drop the zero, or quote it`;
  if (/^[-\d.e]*\d ?(\*\*|\^) ?-?\d+$/.test(word))
    return `${word} is passed as text: write the number out, or quote it`;
  const isBooleanWord = typeof value === 'boolean' && !/^(true|false)$/i.test(word);
  return isBooleanWord && isBesideText
    ? `YAML reads ${word} as ${value}: quote it, as '${word}', or write ${value}`
    : undefined;
}

function words(collection: object, members: readonly TypedMember[], path: FieldPath, findings: Findings): void {
  const tuple = Array.isArray(collection) ? cutTuple(members.map(({ word }) => word)) : undefined;
  if (tuple) findings.errors.push({ path, message: tuple });
  const isBesideText = Array.isArray(collection) && collection.some((item) => typeof item === 'string');
  for (const { key, word = '' } of members) {
    const message = wordWarning(word, isBesideText);
    // In a list of texts, `y` or `n` is surely meant as text too, so reading it as a boolean is an error.
    if (message) findings[word.length === 1 ? 'errors' : 'warnings'].push({ path: [...path, key], message });
  }
}

/**
 * Whether a path leads to values that a trial receives: a parameter's values or condition, initial trials, or
 * `trial.config`.
 */
function holdsValues([, field, key, inner]: FieldPath): boolean {
  if (field === 'trial') return key === 'config';
  return (
    (field === 'space' && (inner === 'values' || inner === 'when')) || (field === 'initialTrials' && inner === 'params')
  );
}

export function findTypos(document: unknown, typed: Typed): Findings {
  const findings: Findings = { errors: [], warnings: [] };
  for (const [collection, path] of collectionsIn(document, [])) {
    const members = typed(collection);
    keysAlone(members, path, findings);
    repeatedKeys(members, path, findings);
    if (holdsValues(path)) words(collection, members, path, findings);
  }
  return findings;
}
