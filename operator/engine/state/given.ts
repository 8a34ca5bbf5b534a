/** What a job's trials were given, by `initialTrials` and `steering.add`. */
import { own, sameJson } from '../../api/json.ts';
import { outsideValues, type OutsideValue } from '../../api/space/given.ts';
import type { Params } from '../../api/space/space.ts';
import type { Spec } from '../../api/spec/spec.ts';
import type { Trial } from '../../api/status/status.ts';

/** The values that a trial was given. An initial trial is known by its values, since the status does not mark it. */
export function givenTo({ params, added }: Pick<Trial, 'params' | 'added'>, spec: Spec): Params {
  const isOwn = (entry: { params: Params }): boolean =>
    Object.entries(entry.params).every(([name, value]) => sameJson(own(params, name), value));
  const entries = added === undefined ? spec.initialTrials?.filter(isOwn) : spec.steering?.add?.slice(added, added + 1);
  return Object.fromEntries((entries ?? []).flatMap((entry) => Object.entries(entry.params)));
}

/** Caches `givenOutside`, which every step asks for, and which reads up to two thousand points. */
const known = new WeakMap<Spec, OutsideValue[]>();

/** All the values that the spec gives outside its space. A space that is learned has no outside. */
export function givenOutside(spec: Spec): readonly OutsideValue[] {
  const { space, learnSpace, initialTrials = [], steering } = spec;
  if (learnSpace) return [];
  const values =
    known.get(spec) ??
    [...initialTrials, ...(steering?.add ?? [])].flatMap(({ params }) => outsideValues(space, params));
  known.set(spec, values);
  return values;
}
