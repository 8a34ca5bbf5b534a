import { TriedPoints } from '../../history/tried-points.ts';
import type { Point } from '../../space/domain.ts';
import type { Request, SearchContext } from '../sampler.ts';
import { goodDensity } from '../tpe/good-density.ts';

const FROM_TPE = 40;
const NEAR_THE_BEST = 50;
const FROM_THE_PRIOR = 10;
/** Each round mutates the leading candidates, by smaller moves than the round before. */
const ROUNDS = 8;
const LEADERS = 4;
const PER_ROUND = 24;
/**
 * Beyond this many parameters, there is time for only a share of the candidates. The limit is lower once a trial has
 * failed, since each candidate's risk is then computed too.
 */
const FULL_EFFORT_UP_TO = { plain: 48, withRisk: 16 };
/** How often a candidate that breaks one of the space's constraints is proposed anew. */
const REPLACEMENTS = 4;
/** A typical move, as a share of a parameter's range: from one of the best trials, and in the first round. */
const REACH = { nearTheBest: 0.2, firstRound: 0.35 };

/**
 * The factor by which moves shrink from one round to the next. They shrink faster once a trial has failed, since the
 * best point may then lie on the border of the failing region, which takes finer moves.
 */
const NARROWING = { usual: 0.75, atABorder: 0.62 };

/** The untried point with the highest score: first among TPE's proposals and others, then by mutating the leaders. */
export function bestCandidate(
  context: SearchContext,
  request: Request,
  scoreOf: (point: Point) => number,
): Point | undefined {
  const { spec, domain, history } = context;
  const { rng, build } = request;
  const scored: { point: Point; score: number }[] = [];
  const considered = new TriedPoints(domain);
  const effort = Math.min(1, FULL_EFFORT_UP_TO[history.failures > 0 ? 'withRisk' : 'plain'] / domain.dimensions.length);
  const consider = (count: number, propose: (index: number) => Point): void => {
    for (let index = 0; index < count * effort; index++) {
      let point = propose(index);
      for (let tries = 0; tries < REPLACEMENTS && domain.brokenBy(point); tries++) point = propose(index);
      if (considered.has(point) || !history.tried.isOpen(point)) continue;
      considered.add(point);
      scored.push({ point, score: scoreOf(point) });
    }
    scored.sort((a, b) => b.score - a.score);
  };

  const { density } = goodDensity(context);
  const parents = history.best().slice(0, spec.objectives.length === 1 ? 12 : 25);
  consider(FROM_TPE, () => density.sample(rng, build));
  consider(NEAR_THE_BEST, () => mutated(parents[rng.below(parents.length)]!.point, REACH.nearTheBest, request));
  consider(FROM_THE_PRIOR, () => build((dimension) => dimension.draw(rng.uniform())));
  for (let round = 0; round < ROUNDS && scored.length > 0; round++) {
    const leaders = scored.slice(0, LEADERS);
    const reach = REACH.firstRound * (history.failures > 0 ? NARROWING.atABorder : NARROWING.usual) ** round;
    consider(PER_ROUND, (index) => mutated(leaders[index % leaders.length]!.point, reach, request));
  }
  return scored[0]?.point;
}

/** Moves one active parameter and a random share of the others, by about `reach`. Moves stop at the bounds. */
function mutated(point: Point, reach: number, { rng, build }: Request): Point {
  let chosen = rng.below(point.length);
  while (Number.isNaN(point[chosen])) chosen = rng.below(point.length);
  const share = 0.6 * rng.uniform();
  const width = reach * Math.exp(0.8 * rng.normal());
  return build((dimension, i) => {
    const code = point[i]!;
    if (Number.isNaN(code) || !dimension.allows(code)) return dimension.draw(rng.uniform());
    if (i !== chosen && rng.uniform() > share) return code;
    if (!dimension.ordered) return dimension.codeAt(rng.uniform());
    return dimension.codeAt(dimension.positionOf(code) + Math.max(width, 0.8 / dimension.size) * rng.normal());
  });
}
