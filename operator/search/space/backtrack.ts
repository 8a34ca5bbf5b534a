/** Finds a point by backtracking, for constraints that neither random draws nor a plain walk meet, such as `a == b && b == c`. */
import type { SpaceConstraint } from '../../api/space/space-constraints.ts';
import type { Rng } from '../math/rng.ts';
import type { Dimension } from './dimension.ts';
import type { Build, Domain, Point } from './domain.ts';

/** How many values of a continuous or unbounded parameter are tried, before an earlier parameter changes. */
const DRAWS = 32;
/** A check that ends in an error, such as a division by zero, takes about this many steps more. */
const ERROR_STEPS = 200;

export interface PointSearch {
  domain: Domain;
  rng: Rng;
  build: Build;
  /** Whether the caller takes this point. It is asked only about points that keep the constraints. */
  accepts: (point: Point) => boolean;
}

/** Every code of a finite dimension, starting from a random one; or else some random codes. */
function* codesOf(dimension: Dimension, rng: Rng): Generator<number> {
  const draw = (): number => dimension.inside(dimension.draw(rng.uniform()));
  if (dimension.size === Infinity) {
    for (let draws = 0; draws < DRAWS; draws++) yield draw();
    return;
  }
  const start = draw();
  let code = start;
  do {
    yield code;
    code = dimension.after(code) ?? dimension.first;
  } while (code !== start);
}

/** The codes of the fixed values, which `build` keeps whatever it is offered, by parameter index. */
function givenCodes(build: Build): Map<number, number> {
  const asked = new Set<number>();
  const point = build((dimension, index) => {
    asked.add(index);
    return dimension.first;
  });
  return new Map([...point.entries()].filter(([index, code]) => !asked.has(index) && !Number.isNaN(code)));
}

/** The constraints, split at `&&`. One that names a conditional parameter stays whole, since it applies only as a whole. */
function checksOf({ constraints, conditions }: Domain): SpaceConstraint[] {
  return constraints.flatMap((constraint) =>
    constraint.indexes.some((index) => conditions[index]!.length > 0) ? constraint : constraint.conjuncts(),
  );
}

/**
 * Sets one parameter after another, and makes each check as soon as its last parameter is set. Parameters that no
 * constraint depends on come last, so that they do not multiply the work. It gives up after `steps`.
 */
export function backtrack({ domain, rng, build, accepts }: PointSearch, steps: number): Point | undefined {
  const checks = checksOf(domain);
  const constrained = domain.withAncestors(checks.flatMap(({ indexes }) => indexes));
  const order = [...domain.names.keys()].sort((a, b) => Number(constrained.has(b)) - Number(constrained.has(a)));
  const checksAt = order.map((index) => checks.filter(({ indexes }) => (indexes.at(-1) ?? order[0]) === index));
  const given = givenCodes(build);
  const codes = order.map(() => NaN);

  const candidatesFor = (index: number): Iterable<number> => {
    if (!domain.conditions[index]!.every((condition) => condition.codes.has(codes[condition.parent]!))) return [NaN];
    return given.has(index) ? [given.get(index)!] : codesOf(domain.dimensions[index]!, rng);
  };
  const passes = (check: SpaceConstraint): boolean => {
    const result = domain.test(check, codes);
    steps -= check.cost + (typeof result === 'string' ? ERROR_STEPS : 0);
    return result === true;
  };
  const extend = (depth: number): Point | undefined => {
    const index = order[depth];
    if (index === undefined) {
      steps -= domain.cost;
      const point = build((dimension, i) => (Number.isNaN(codes[i]) ? dimension.first : codes[i]!));
      return !domain.brokenBy(point) && accepts(point) ? point : undefined;
    }
    for (const code of candidatesFor(index)) {
      if (--steps < 0) return undefined;
      codes[index] = code;
      const point = checksAt[depth]!.every(passes) ? extend(depth + 1) : undefined;
      if (point) return point;
    }
    return undefined;
  };
  return extend(0);
}
