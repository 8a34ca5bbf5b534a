/** What it means to compare a field with a typed value. */
import type { Json } from '../../operator/api/json.ts';
import { durationSeconds } from '../../operator/api/schema/duration.ts';
import { valueText } from '../../operator/api/space/values.ts';
import { STATES, type Trial } from '../../operator/api/status/status.ts';
import type { Field } from '../analysis/fields.ts';
import { standingOf, type Study } from '../analysis/study.ts';
import { FilterError, type Operand, type Operator } from './terms.ts';

export type Test = (trial: Trial) => boolean;

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const OPTIONS_NAMED = 8;
const STANDINGS = ['Feasible', 'Infeasible', 'Best', 'On the front', 'Stopped by hand', 'Estimate'];

/** Text without what a user need not type exactly: its case, and its spaces. */
export const loosely = (text: string): string => text.toLowerCase().replace(/\s/g, '');

export function isNumber(text: string): boolean {
  return NUMBER.test(text);
}

/** Whether a word of a trial's state or badge starts with this text. So `feasible` does not find `Infeasible`. */
export function hasState(study: Study, trial: Trial, text: string): boolean {
  const feasible = study.kindOf(trial) === 'Succeeded' ? ' feasible' : '';
  const words = `${trial.state} ${standingOf(study, trial).label}${feasible}`.split(' ');
  return words.some((_, i) => loosely(words.slice(i).join('')).startsWith(loosely(text)));
}

/** The values of a field that are typed as text, by that text: a choice's options, and any other that is no number. */
function optionsOf({ trials }: Study, { parameter, read }: Field): Map<Json, string> {
  if (!parameter) return new Map();
  const tried = trials.map(read).filter((value) => value !== undefined);
  const values = [
    ...(parameter.values ?? []),
    ...tried.filter((value) => parameter.values ?? typeof value !== 'number'),
  ];
  return new Map([...new Set(values)].map((value) => [value, valueText(parameter, value)]));
}

/** The texts that may follow `name=`, apart from numbers. */
export function wordsFor(study: Study, field: Field): string[] {
  return field.key === 'state' ? [...STATES, ...STANDINGS] : [...new Set(optionsOf(study, field).values())];
}

function numberIn({ key }: Field, typed: string): number {
  if (isNumber(typed)) return Number(typed);
  return key === 'seconds' ? durationSeconds(typed) : NaN;
}

/** Whether a value is this number, exactly or as the table rounds it. */
function isShownAs(field: Field, value: Json | undefined, number: number): boolean {
  return typeof value === 'number' && (value === number || numberIn(field, field.textOf(value)) === number);
}

function unknownValue(study: Study, field: Field, typed: string): FilterError {
  const words = wordsFor(study, field);
  const listed = `${words.slice(0, OPTIONS_NAMED).join(', ')}${words.length > OPTIONS_NAMED ? ', …' : ''}`;
  const isListed = field.key === 'state' || field.parameter?.values;
  return new FilterError(`${field.title} is never "${typed}": it is ${isListed ? `one of ${listed}` : 'a number'}`);
}

function equalTo(study: Study, field: Field, typed: string): Test {
  const { key, read, parameter } = field;
  const wanted = loosely(typed);
  if (key === 'reason') return (trial) => loosely(field.textOf(read(trial) ?? '')).includes(wanted);
  if (key === 'state') {
    const word = wordsFor(study, field).find((each) => loosely(each) === wanted);
    if (!word) throw unknownValue(study, field, typed);
    return (trial) => hasState(study, trial, word);
  }
  const options = [...optionsOf(study, field)];
  const number = numberIn(field, typed);
  const spellings = [
    (text: string) => text === typed,
    (text: string) => loosely(text) === wanted,
    // Python's word for null.
    (text: string) => text === 'null' && wanted === 'none',
    (text: string) => numberIn(field, text) === number,
  ];
  const found = spellings.map((isSame) => options.filter(([, text]) => isSame(text))).find(({ length }) => length > 0);
  if (found) {
    const values = new Set<Json | undefined>(found.map(([value]) => value));
    return (trial) => values.has(read(trial));
  }
  if (parameter && wanted === 'inactive') return (trial) => read(trial) === undefined;
  if (Number.isNaN(number) || parameter?.values) throw unknownValue(study, field, typed);
  return (trial) => isShownAs(field, read(trial), number);
}

/** The test for `field operator operand`. A trial that has no value for the field passes only `=inactive`. */
export function comparison(study: Study, field: Field, operator: Operator, operand: Operand): Test {
  const { title, key, read, parameter } = field;
  if (operator === '=' || operator === '!=') {
    const tests = operand.map((typed) => equalTo(study, field, typed));
    const isAny: Test = (trial) => tests.some((test) => test(trial));
    return operator === '=' ? isAny : (trial) => (key === 'reason' || read(trial) !== undefined) && !isAny(trial);
  }
  if (key === 'state' || key === 'reason' || parameter?.values?.every((value) => typeof value !== 'number'))
    throw new FilterError(`${title} is not a number, so it takes only = and !=`);
  const limit = operand.length === 1 ? numberIn(field, operand[0]) : NaN;
  if (Number.isNaN(limit)) throw new FilterError(`${operator} needs one number, and "${operand.join('|')}" is not one`);
  return (trial) => {
    const value = read(trial);
    if (typeof value !== 'number') return false;
    if (operator.startsWith('<') ? value < limit : value > limit) return true;
    return operator.endsWith('=') && isShownAs(field, value, limit);
  };
}
