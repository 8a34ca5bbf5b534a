/** How a learned parameter's range follows what trials ask for. */
import { canonicalJson, sameJson } from '../../api/json.ts';
import type { LearnedParameter, Range } from '../../api/space/learned.ts';
import { stepOf } from '../../api/space/values.ts';

/**
 * A range that changes after this many trials have asked for it was edited by a person. One that changes sooner depends
 * on something in the trial, such as another parameter.
 */
const SETTLED_AFTER = 8;

function rangeOf({ type, min, max, log, step, values, floats, ordered }: Range): Range {
  return { type, min, max, log: log === true || undefined, step, values, floats, ordered };
}

/** A range that holds the values of both. Undefined if one is a choice and the other is not, or is unbounded. */
function cover(a: Range, b: Range): Range | undefined {
  if (a.values && b.values) {
    const values = new Map([...a.values, ...b.values].map((value) => [canonicalJson(value), value]));
    const floats = (a.floats ?? b.floats) && [...new Set([...(a.floats ?? []), ...(b.floats ?? [])])];
    return { ...a, values: [...values.values()], floats };
  }
  if (a.min === undefined || a.max === undefined || b.min === undefined || b.max === undefined) return undefined;
  const step = stepOf({ name: '', ...a });
  const isOneGrid = a.step === b.step && step !== undefined && Number.isInteger((a.min - b.min) / step);
  return {
    type: a.type === b.type ? a.type : 'float',
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
    log: (a.log && b.log) === true || undefined,
    step: isOneGrid ? a.step : undefined,
  };
}

/**
 * A parameter after one more trial has used it. `asked` is the range that the trial asked for, if it said. Returns the
 * same object if nothing changes.
 */
export function afterUse(known: LearnedParameter, asked: Range | undefined): LearnedParameter {
  const { name, when, trials = 0, varies } = known;
  if (!asked || sameJson(rangeOf(asked), rangeOf(known)))
    return varies === true || trials >= SETTLED_AFTER ? known : { ...known, trials: trials + 1 };
  const isEdit = !varies && (trials === 0 || trials >= SETTLED_AFTER);
  const covering = isEdit ? undefined : cover(rangeOf(known), rangeOf(asked));
  if (!covering) return { name, ...rangeOf(asked), when, trials: 1 };
  return varies && sameJson(covering, rangeOf(known)) ? known : { name, ...covering, when, varies: true };
}
