/** The trials that match the text in the filter box. docs/reference/dashboard.md lists the terms. */
import { closestHint } from '../../operator/api/schema/closest-hint.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { fieldsOf, metricField, type Field } from '../analysis/fields.ts';
import type { Study } from '../analysis/study.ts';
import { comparison, hasState, isNumber, loosely, wordsFor, type Test } from './comparisons.ts';
import { FilterError, readTerms, type Operand, type Operator, type Term } from './terms.ts';

export interface Filtered {
  /** The trials that match the terms that could be read, the best first. */
  trials: readonly Trial[];
  /** Says which part of the filter could not be read and is therefore left out, and why. */
  problem?: string | undefined;
  /** Says why nothing matches, if that can be told. */
  hint?: string | undefined;
}

const MIRRORED: Partial<Record<Operator, Operator>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** The table's fields, and one for each other metric that was reported. */
function allFields(study: Study): Field[] {
  const fields = fieldsOf(study);
  const names = new Set<string>();
  for (const { metrics } of study.trials) for (const name in metrics) names.add(name);
  return [...fields, ...[...names].map(metricField).filter(({ key }) => !fields.some((each) => each.key === key))];
}

/** The names and values that a filter may hold, some of which have spaces or commas in them. */
function phrasesOf(study: Study, fields: Field[]): string[] {
  return fields.flatMap((field) => [field.title, field.key, ...wordsFor(study, field)]);
}

/** The field that an operand names. The exact name of a parameter or a metric comes before any other spelling. */
function fieldNamed(fields: Field[], [name, ...others]: Operand): Field | undefined {
  if (others.length > 0) return undefined;
  const spellings = [
    ({ title }: Field) => title === name,
    ({ key }: Field) => key === name,
    ({ title, key }: Field) => [title, key].some((each) => loosely(each) === loosely(name)),
  ];
  const found = spellings.map((isNamed) => fields.filter(isNamed)).find(({ length }) => length > 0) ?? [];
  if (found.length > 1)
    throw new FilterError(`"${name}" could be ${found.map(({ key }) => key).join(' or ')}: write one of these`);
  return found[0];
}

/** The test for one link of a chain. The name may stand on either side, as in `0.001<lr`. */
function linkTest(study: Study, fields: Field[], left: Operand, operator: Operator, right: Operand): Test {
  const field = fieldNamed(fields, left);
  if (field) return comparison(study, field, operator, right);
  const other = fieldNamed(fields, right);
  if (other) return comparison(study, other, MIRRORED[operator] ?? operator, left);
  const name = (isNumber(left[0]) ? right : left).join('|');
  const titles = fields.filter(({ key }) => key.includes('.')).map(({ title }) => title);
  throw new FilterError(`there is no parameter, metric or column "${name}"${closestHint(name, titles)}`);
}

/**
 * The test for a term with no comparison. A whole state or option means just that, so `balanced` does not find
 * `unbalanced`. Any other word is looked for in whatever of a trial is text.
 */
function wordTest(study: Study, fields: Field[], word: string): Test {
  if (isNumber(word)) throw new FilterError(`a number needs a name before it, as in ${study.metric.name}=${word}`);
  const texts = fields.filter(({ key, parameter }) => parameter ?? key === 'reason');
  const wanted = loosely(word);
  const exact = fields
    .filter((field) => wordsFor(study, field).some((each) => loosely(each) === wanted))
    .map((field) => comparison(study, field, '=', [word]));
  if (exact.length > 0) return (trial) => exact.some((test) => test(trial));
  return (trial) =>
    hasState(study, trial, word) ||
    texts.some(({ read, textOf }) => {
      const value = read(trial);
      return value !== undefined && typeof value !== 'number' && loosely(textOf(value)).includes(wanted);
    });
}

function testOf(study: Study, fields: Field[], { operands, operators }: Term): Test {
  const [first = ['']] = operands;
  if (operators.length === 0) {
    const tests = first.map((word) => wordTest(study, fields, word));
    return (trial) => tests.some((test) => test(trial));
  }
  const links = operators.map((operator, i) =>
    linkTest(study, fields, operands[i] ?? first, operator, operands[i + 1] ?? first),
  );
  return (trial) => links.every((test) => test(trial));
}

/** The numbers in a term that has nothing else, such as `17` or `3|4`. */
function trialNumbersIn({ operands: [first], operators }: Term): number[] {
  return operators.length === 0 && first?.every((word) => /^\d+$/.test(word)) ? first.map(Number) : [];
}

/** The table's fields, with one for each other metric that the filter names, after those of the objectives. */
export function fieldsFor(study: Study, text: string): Field[] {
  const own = fieldsOf(study);
  if (!text.trim()) return own;
  const fields = allFields(study);
  const named = new Set<Field | undefined>();
  readTerms(text, phrasesOf(study, fields), ({ operands, operators }) => {
    for (const operand of operators.length > 0 ? operands : []) named.add(fieldNamed(fields, operand));
  });
  const others = fields.slice(own.length).filter((field) => named.has(field));
  return own.toSpliced(own.findLastIndex(({ key }) => key.startsWith('metrics.')) + 1, 0, ...others);
}

export function filtered(study: Study, text: string): Filtered {
  if (!text.trim()) return { trials: study.ranked };
  const fields = allFields(study);
  const tests = new Map<string, Test>();
  // No trial has two numbers, so several of them can only mean any of them.
  const numbers: number[] = [];
  const fault = readTerms(text, phrasesOf(study, fields), (term) => {
    if (trialNumbersIn(term).length > 0) numbers.push(...trialNumbersIn(term));
    else tests.set(term.text, testOf(study, fields, term));
  });
  if (numbers.length > 0) tests.set(numbers.join(' '), ({ number }) => numbers.includes(number));
  const trials = [...tests.values()].reduce((kept, test) => kept.filter(test), study.ranked);
  const problem = fault && `“${fault.rest}” is not applied: ${fault.cause}${fault.cause.endsWith('?') ? '' : '.'}`;
  if (trials.length > 0 || tests.size === 0) return { trials, problem };
  const [unmatched] = [...tests].find(([, test]) => !study.trials.some(test)) ?? [];
  const hint = unmatched
    ? `No trial matches “${unmatched}”.`
    : 'No trial matches all the terms at once. For either of two values, write name=a|b.';
  return { trials, problem, hint };
}
