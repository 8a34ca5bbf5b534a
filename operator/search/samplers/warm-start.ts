import type { WarmStartJob } from '../history/warm-start-job.ts';
import { Rng } from '../math/rng.ts';
import { mean } from '../math/scalars.ts';
import type { Domain, Point } from '../space/domain.ts';
import type { Request, Sampler, SearchContext } from './sampler.ts';

/** How many points are tried in all, unless there are more jobs. */
const POINTS = 3;
/** Two points of one job count as different from this root-mean-square distance on. */
const APART = 0.2;

/** Tries the best points of the `warmStart` jobs: at least one of each job, and well apart. */
export class WarmStartSampler implements Sampler {
  /** In the order in which they are tried. */
  readonly points: readonly Point[];
  readonly #context: SearchContext;

  constructor(context: SearchContext) {
    const { spec, domain, warmStartJobs } = context;
    const each = Math.ceil(POINTS / warmStartJobs.length);
    const lists = warmStartJobs.map((pastJob, i) =>
      bestDistinctPoints(pastJob, domain, each, new Rng(spec.seed, 'past', i)),
    );
    this.#context = context;
    this.points = Array.from({ length: POINTS }, (_, rank) =>
      lists.flatMap((list) => list.slice(rank, rank + 1)),
    ).flat();
  }

  suggest({ rng, build }: Request): Point | undefined {
    const { tried } = this.#context.history;
    const next = this.points.find((point) => tried.isOpen(point));
    const point = next && build((dimension, i) => (Number.isNaN(next[i]) ? dimension.draw(rng.uniform()) : next[i]!));
    return point && tried.isOpen(point) ? point : undefined;
  }
}

function bestDistinctPoints(pastJob: WarmStartJob, domain: Domain, count: number, rng: Rng): Point[] {
  const chosen: Point[] = [];
  for (const entry of pastJob.best.slice(0, Math.ceil(pastJob.results.length / 3))) {
    const point = pastJob.toOurs(entry.point, rng).map((code, i) => domain.dimensions[i]!.inside(code));
    if (domain.brokenBy(point)) continue;
    if (chosen.length < count && chosen.every((other) => distance(domain, point, other) >= APART)) chosen.push(point);
  }
  return chosen;
}

function distance(domain: Domain, a: Point, b: Point): number {
  const from = domain.positionsOf(a);
  const to = domain.positionsOf(b);
  const gaps = from.map((position, i) => Math.min(1, Math.abs(position - to[i]!))).filter((gap) => !Number.isNaN(gap));
  return Math.sqrt(mean(gaps.map((gap) => gap * gap)));
}
