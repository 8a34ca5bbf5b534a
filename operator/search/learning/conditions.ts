/** Finds the `when` of a learned parameter, from the trials that used it and those that did not. */
import { canonicalJson, own, type Json } from '../../api/json.ts';
import { LIMITS } from '../../api/limits.ts';
import type { LearnedParameter } from '../../api/space/learned.ts';
import type { Parameter, Params } from '../../api/space/space.ts';
import { NumericDimension } from '../space/numeric.ts';

/** A number with more values than this is not taken for the cause of a branch, since `when` lists the values. */
const MOST_LISTED = 64;
/** A condition that explains only some of the unused cases must be less likely than this to hold by chance. */
const SIGNIFICANCE = 0.01;

/** The parameters of trials. `unused` has only trials that ran to their end, and so had every chance to ask. */
export interface Evidence {
  used: readonly Params[];
  unused: readonly Params[];
}

interface Candidate {
  name: string;
  values: Json[];
  /** How many values the parent has in all. */
  size: number;
  /** The unused cases that this condition does not explain. */
  unexplained: readonly Params[];
}

/**
 * The values of a stepped number under which a parameter is used: those from the lowest seen to the highest, and on to
 * either end of the range if no unused case lies on that side. So the third layer's width, seen with 3 layers and not
 * with 2, is taken to be used with 4 as well.
 */
function interval(dimension: NumericDimension, used: number[], unused: number[]): number[] {
  const lowest = Math.min(...used);
  const highest = Math.max(...used);
  const from = unused.some((value) => value < lowest) ? lowest : -Infinity;
  const to = unused.some((value) => value > highest) ? highest : Infinity;
  const values: number[] = [];
  for (let value: number | undefined = dimension.first; value !== undefined; value = dimension.after(value))
    if (value >= from && value <= to) values.push(dimension.codeOf(value));
  return values;
}

function candidateOf(parent: LearnedParameter, { used, unused }: Evidence): Candidate | undefined {
  const { name } = parent;
  const valuesIn = (trials: readonly Params[]): Json[] =>
    trials.map((params) => own(params, name)).filter((value) => value !== undefined);
  const numbersIn = (trials: readonly Params[]): number[] =>
    valuesIn(trials).filter((value) => typeof value === 'number');
  const dimension = parent.values ? undefined : new NumericDimension(parent);
  const size = dimension?.size ?? parent.values?.length ?? 0;
  if (parent.varies || valuesIn(used).length < used.length || (dimension && size > MOST_LISTED)) return undefined;
  const seen = new Set(valuesIn(used).map(canonicalJson));
  const values = dimension
    ? interval(dimension, numbersIn(used), numbersIn(unused))
    : (parent.values ?? []).filter((value) => seen.has(canonicalJson(value)));
  const listed = new Set(values.map(canonicalJson));
  const holds = (params: Params): boolean => Object.hasOwn(params, name) && listed.has(canonicalJson(params[name]));
  return values.length > 0 ? { name, values, size, unexplained: unused.filter(holds) } : undefined;
}

/**
 * The condition, on `earlier` parameters, that best tells the used cases from the unused. It picks one parent at a time:
 * the one that explains most, and of those the one with the fewest values, which is the least likely to do so by chance.
 */
export function conditionOf(earlier: readonly LearnedParameter[], { used, unused: all }: Evidence): Parameter['when'] {
  const when: [string, Json[]][] = [];
  for (let unused = all; unused.length > 0 && when.length < LIMITS.conditions;) {
    const [best] = earlier
      .flatMap((parent) => candidateOf(parent, { used, unused }) ?? [])
      .sort((a, b) => a.unexplained.length - b.unexplained.length || a.size - b.size);
    if (!best || when.some(([name]) => name === best.name)) break;
    const share = (used.length + best.unexplained.length) / (used.length + unused.length);
    if (best.unexplained.length > 0 && share ** used.length > SIGNIFICANCE) break;
    when.push([best.name, best.values]);
    unused = best.unexplained;
  }
  return when.length > 0 ? Object.fromEntries(when) : undefined;
}
