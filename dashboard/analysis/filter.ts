/** Which trials the table shows: those within the brushes, and those that match the typed filter. */
import { trialSeconds } from '../../client/display/values.ts';
import { own, type Json } from '../../operator/api/json.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import type { Axis } from './axis.ts';
import type { Study } from './study.ts';

export type Interval = [from: number, to: number];
/** The intervals that the user has selected by dragging along each axis, keyed by the axis's index. */
export type Brushes = Record<number, Interval[]>;

export function withinBrushes(trials: readonly Trial[], axes: Axis[], brushes: Brushes): readonly Trial[] {
  return axes.reduce((kept, axis, index) => {
    const intervals = brushes[index];
    if (!intervals?.length) return kept;
    return kept.filter((trial) => {
      const position = axis.positionOf(trial) ?? NaN;
      return intervals.some(([from, to]) => position >= from && position <= to);
    });
  }, trials);
}

const textOf = (value: Json): string => (typeof value === 'string' ? value : JSON.stringify(value)).toLowerCase();

const COMPARISONS: Record<string, (value: Json, typed: string) => boolean> = {
  '=': (value, typed) => value === Number(typed) || textOf(value) === typed,
  '!=': (value, typed) => value !== Number(typed) && textOf(value) !== typed,
  '<': (value, typed) => typeof value === 'number' && value < Number(typed),
  '<=': (value, typed) => typeof value === 'number' && value <= Number(typed),
  '>': (value, typed) => typeof value === 'number' && value > Number(typed),
  '>=': (value, typed) => typeof value === 'number' && value >= Number(typed),
};

function fieldOf(trial: Trial, name: string): Json | undefined {
  if (Object.hasOwn(trial.params, name)) return trial.params[name];
  if (name === 'trial') return trial.number;
  if (name === 'state') return trial.state;
  return own(trial.metrics, name) ?? (name === 'seconds' ? trialSeconds(trial) : undefined);
}

function testFor(term: string, { kindOf }: Study): (trial: Trial) => boolean {
  const [, name, operator = '', typed = ''] = /^([^<>=!]+)([<>!]?=|[<>])(.*)$/.exec(term) ?? [];
  const compare = own(COMPARISONS, operator);
  if (name && compare) {
    return (trial) => {
      const value = fieldOf(trial, name);
      return !typed || (value !== undefined && compare(value, typed.toLowerCase()));
    };
  }
  if (/^\d+$/.test(term)) return ({ number }) => number === Number(term);
  return (trial) =>
    [kindOf(trial), trial.reason ?? '', trial.message ?? '', ...Object.values(trial.params)].some(
      (value) => typeof value !== 'number' && textOf(value).includes(term.toLowerCase()),
    );
}

/**
 * The trials that match every term of a filter. A term is a comparison such as `lr<0.01` or `solver=sgd`, a trial's
 * number, or a word to find in the state, the reason, the message or a parameter's value.
 */
export function matching(study: Study, filter: string): readonly Trial[] {
  const terms = filter.replace(/\s*([<>!]?=|[<>])\s+/g, '$1').match(/\S+/g) ?? [];
  return terms.reduce((kept, term) => kept.filter(testFor(term, study)), study.ranked);
}
