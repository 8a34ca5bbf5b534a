/** Learns a space from trials, one at a time. */
import { sameJson, type Json } from '../../api/json.ts';
import type { Bounds, LearnedParameter, Range } from '../../api/space/learned.ts';
import type { Params } from '../../api/space/space.ts';
import { isActive } from '../../api/space/values.ts';
import type { Trial } from '../../api/status/status.ts';
import { conditionOf, type Evidence } from './conditions.ts';
import { afterUse } from './ranges.ts';

/** A condition rests on this many of the latest trials that used its parameter, and as many that did not. */
const CASES = 100;
/** How far back such trials are looked for, which keeps the time for each trial flat. */
const MOST_SEARCHED = 2000;

/** A parameter that a trial asked for, with the value that it took. */
export interface Asked {
  name: string;
  value: Json;
  range: Range;
}

export type Case = Pick<Trial, 'params' | 'state'>;

/**
 * The latest cases for a parameter, from a trial and then from lists of others, each with its newest trial last. Other
 * trials that failed are left out, since one that crashed could not say what it used.
 */
function evidenceFor(name: string, latest: Case, newestListFirst: readonly (readonly Case[])[]): Evidence {
  const used: Params[] = [];
  const unused: Params[] = [];
  const isEvidence = (trial: Case): boolean => trial === latest || ['Succeeded', 'Pruned'].includes(trial.state);
  for (const trials of [[latest], ...newestListFirst]) {
    for (const trial of trials.slice(-MOST_SEARCHED).reverse()) {
      if (!isEvidence(trial)) continue;
      const cases = Object.hasOwn(trial.params, name) ? used : trial.state === 'Succeeded' ? unused : undefined;
      if (cases && cases.length < CASES) cases.push(trial.params);
    }
  }
  return { used, unused };
}

/**
 * The space after one more finished trial. `asked` has those of the trial's parameters whose ranges it reported, and
 * `others` the job's other trials, in lists from the newest to the oldest. A parameter that does not change stays the same object.
 */
export function learnFrom(
  space: readonly LearnedParameter[],
  trial: Case,
  asked: readonly Asked[],
  others: readonly (readonly Case[])[],
): LearnedParameter[] {
  const ranges = new Map(asked.map(({ name, range }) => [name, range]));
  const known = new Set(space.map(({ name }) => name));
  const added: LearnedParameter[] = asked
    .filter(({ name }) => !known.has(name))
    .map(({ name, range }) => ({ name, ...range }));
  const learned: LearnedParameter[] = [];
  const changed = new Set<string>();
  for (const before of [...space, ...added]) {
    const { name, when } = before;
    const isUsed = Object.hasOwn(trial.params, name);
    const parameter = isUsed ? afterUse(before, ranges.get(name)) : before;
    if (parameter !== before && ranges.has(name)) changed.add(name);
    const isContradicted = isUsed !== isActive(parameter, trial.params) && (isUsed || trial.state === 'Succeeded');
    const isInDoubt = !known.has(name) || isContradicted || Object.keys(when ?? {}).some((each) => changed.has(each));
    const evidence = isInDoubt ? evidenceFor(name, trial, others) : undefined;
    const found = evidence && (evidence.used.length > 0 ? conditionOf(learned, evidence) : undefined);
    learned.push(!evidence || sameJson(found, when) ? parameter : { ...parameter, when: found });
  }
  return learned;
}

/** The bounds that a trial asked for, for the numbers whose ranges vary. */
export function boundsOf(space: readonly LearnedParameter[], asked: readonly Asked[]): Bounds | undefined {
  const varying = new Set(space.flatMap(({ name, varies }) => (varies ? name : [])));
  const bounds = asked.flatMap(({ name, range: { min, max } }): [string, number[]][] =>
    varying.has(name) && min !== undefined && max !== undefined ? [[name, [min, max]]] : [],
  );
  return bounds.length > 0 ? Object.fromEntries(bounds) : undefined;
}
