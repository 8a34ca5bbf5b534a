/** Finds points that keep `spaceConstraints`, even where plain random draws hardly ever do. */
import { own } from '../../api/json.ts';
import type { FieldPath, Problem } from '../../api/schema/rule.ts';
import { outsideValues, spaceHolding } from '../../api/space/given.ts';
import { compileConstraints } from '../../api/space/space-constraints.ts';
import type { Params } from '../../api/space/space.ts';
import type { SearchSpec } from '../../api/spec/spec.ts';
import { Rng } from '../math/rng.ts';
import { backtrack, type PointSearch } from './backtrack.ts';
import { Domain, type Build, type Point } from './domain.ts';

/** The steps that one search for a point may take, which is some tens of milliseconds. */
const STEPS = 300_000;
/**
 * The budget and seed of `witness`. Validation and the search's last resort both call it and so draw the same points: a
 * job that passes validation is sure to find a point.
 */
const THOROUGH = { steps: 2_000_000, seed: 0 };
/** This many draws come from the priors alone, so that under a loose constraint the points still follow the priors. */
const PLAIN_DRAWS = 1000;
const MOST_REFUSED = 64;
const SWEEPS = 4;
const SHRINKS = 12;

/** Draws quantiles near a random corner of the space, where limits on sums and products are most often met. */
function towardACorner(rng: Rng): () => number {
  const power = Math.exp(7 * rng.uniform());
  const shareHigh = [0, 1, 0.5][rng.below(3)]!;
  return () => {
    const quantile = Math.max(1e-9, rng.uniform() / power);
    return rng.uniform() < shareHigh ? 1 - quantile : quantile;
  };
}

/**
 * Moves one parameter at a time to any value that the constraints allow, by slice sampling (Neal 2003), so that the
 * result depends little on `start`.
 */
function randomWalk({ domain, rng, build }: PointSearch, start: Point): Point {
  let point = start;
  const sweeps = Math.min(SWEEPS, Math.floor(STEPS / (SHRINKS * domain.cost * point.length)) || 1);
  for (let move = 0; move < sweeps * point.length; move++) {
    const index = move % point.length;
    const from = point;
    const moved = domain.dimensions[index]!;
    let low = 0;
    let high = 1;
    for (let shrinks = 0; shrinks < SHRINKS && point === from && !Number.isNaN(from[index]); shrinks++) {
      const position = low + (high - low) * rng.uniform();
      const next = build((dimension, i) => {
        if (i === index) return dimension.codeAt(position);
        return Number.isNaN(from[i]) ? dimension.draw(rng.uniform()) : from[i]!;
      });
      if (!domain.brokenBy(next)) point = next;
      else if (moved.ordered)
        [low, high] = position < moved.positionOf(from[index]!) ? [position, high] : [low, position];
    }
  }
  return point;
}

/**
 * Draws until a point keeps the constraints. Only the parameters of a broken constraint are drawn anew (Moser and
 * Tardos 2010), so that unrelated constraints do not multiply the work.
 */
export function drawAllowed(search: PointSearch, steps = STEPS): Point | undefined {
  const { domain, rng, build, accepts } = search;
  let point: Point | undefined;
  for (let draws = 0, refused = 0; draws * domain.cost < steps && refused < MOST_REFUSED; draws++) {
    const from = point;
    const broken = point && domain.brokenBy(point);
    if (from && !broken) {
      const found = draws > PLAIN_DRAWS ? randomWalk(search, from) : from;
      if (accepts(found)) return found;
      refused++;
    }
    const redrawn = broken && domain.withAncestors(broken.indexes);
    const quantile = draws >= PLAIN_DRAWS && draws % 2 === 1 ? towardACorner(rng) : () => rng.uniform();
    point = build((dimension, i) =>
      from && redrawn && !redrawn.has(i) && !Number.isNaN(from[i]) ? from[i]! : dimension.draw(quantile()),
    );
  }
  return undefined;
}

/** A point that keeps the constraints and the values fixed by `build`. The seed is fixed, so every call agrees. */
function witness(domain: Domain, build: Build): Point | undefined {
  const search = { domain, rng: new Rng(THOROUGH.seed, 'witness'), build, accepts: () => true };
  const drawn = drawAllowed(search, THOROUGH.steps);
  if (drawn) return drawn;
  const walked = domain.dimensions.every(({ size }) => size < Infinity)
    ? domain.allowedFrom(domain.first())
    : undefined;
  const kept = walked && build((dimension, i) => (Number.isNaN(walked[i]) ? dimension.first : walked[i]!));
  return kept && !domain.brokenBy(kept) ? kept : backtrack(search, THOROUGH.steps);
}

/**
 * Finds a point by a random walk, for when `drawAllowed` finds nothing. The walk starts from those of the `known`
 * points that keep the constraints, or else from the point that validation found.
 */
export function wanderToAllowed(search: PointSearch, known: readonly Point[]): Point | undefined {
  const { domain, rng, build, accepts } = search;
  const rebuilt = known.map((point) => build((dimension, i) => (Number.isNaN(point[i]) ? dimension.first : point[i]!)));
  const allowed = rebuilt.filter((point) => !domain.brokenBy(point));
  const starts = allowed.length > 0 ? allowed : [witness(domain, build)].filter((point) => point !== undefined);
  for (let tries = 0; tries < 8 && starts.length > 0; tries++) {
    const point = randomWalk(search, starts[rng.below(starts.length)]!);
    if (accepts(point)) return point;
  }
  return starts.find(accepts);
}

/**
 * The domain in which a trial with these given values lies. A constraint does not apply if it names a numeric parameter
 * that was given something else than a number, such as null, since it was not written for that.
 */
export function domainHolding(
  { space, spaceConstraints }: Pick<SearchSpec, 'space' | 'spaceConstraints'>,
  given: Params,
): Domain {
  const outside = outsideValues(space, given);
  const notNumbers = outside
    .filter(({ parameter, value }) => parameter.type !== 'choice' && typeof value !== 'number')
    .map(({ parameter }) => space.indexOf(parameter));
  const applying = compileConstraints(space, spaceConstraints)
    .filter(({ indexes }) => !indexes.some((index) => notNumbers.includes(index)))
    .map(({ expression }) => expression);
  return new Domain(spaceHolding(space, outside), applying);
}

/** Names the constraint that random points break most often, with the error's message if evaluating it fails. */
function likeliestCause(domain: Domain, build: Build): { index: number; detail: string } {
  const rng = new Rng(THOROUGH.seed, 'cause');
  const points = Array.from({ length: 100 }, () => build((dimension) => dimension.draw(rng.uniform())));
  const results = domain.constraints.map((constraint) =>
    points.map((point) => domain.test(constraint, point)).filter((result) => result !== true),
  );
  const index = results.findIndex(({ length }) => results.every((other) => other.length <= length));
  const error = results[index]!.find((result) => typeof result === 'string');
  return { index, detail: `${domain.constraints[index]!.expression}${error ? ` (${error})` : ''}` };
}

/**
 * Reports `spaceConstraints` for which no point can be found, or the first initial trial that cannot keep them. The
 * spec must already pass the API's rules.
 */
export function unsatisfiedProblems(
  { space, spaceConstraints = [], initialTrials = [] }: SearchSpec,
  root: FieldPath,
): Problem[] {
  if (spaceConstraints.length === 0) return [];
  const domain = new Domain(space, spaceConstraints);
  if (!witness(domain, domain.builder())) {
    const { index, detail } = likeliestCause(domain, domain.builder());
    const others = spaceConstraints.length > 1 ? ' together with the others' : '';
    const message = `no point was found that satisfies ${detail}${others}: loosen it, or widen the space. An equality needs ints, choices or steps`;
    return [{ path: [...root, 'spaceConstraints', index], message }];
  }
  const named = [...domain.withAncestors(domain.constraints.flatMap(({ indexes }) => indexes))].map(
    (i) => domain.names[i]!,
  );
  const distinct = new Map(
    initialTrials.map(({ params }, i): [string, [Params, number]] => [
      JSON.stringify(named.map((name) => own(params, name))),
      [params, i],
    ]),
  );
  for (const [params, index] of distinct.values()) {
    const held = outsideValues(space, params).length > 0 ? domainHolding({ space, spaceConstraints }, params) : domain;
    const build = held.builder(held.encode(params));
    if (witness(held, build)) continue;
    const message = `these values break the constraint ${likeliestCause(held, build).detail}: change them, or loosen it`;
    return [{ path: [...root, 'initialTrials', index, 'params'], message }];
  }
  return [];
}
