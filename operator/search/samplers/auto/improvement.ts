import type { Prediction } from '../../gp/process.ts';
import { logImprovement } from '../../math/normal.ts';
import type { Vector } from '../../math/pareto.ts';

/** A box's two corners, as indexes into each objective's levels. */
interface Box {
  low: number[];
  high: number[];
}

function logExpectedGain(level: number, { mean, variance }: Prediction): number {
  const deviation = Math.sqrt(variance);
  return Math.log(deviation) + logImprovement((level - mean) / deviation);
}

/**
 * The expected gain in hypervolume over a front, which with one objective is the expected improvement. The region
 * that the front leaves undominated is cut into boxes. Over a box, the expectation is a product with one factor per
 * objective, E[(high − Y)⁺] − E[(low − Y)⁺] (Yang et al. 2019).
 */
export class Improvement {
  /** For each objective: −∞, the front's values in rising order, and the reference. */
  readonly #levels: number[][];
  readonly #boxes: Box[];

  constructor(front: readonly Vector[], reference: Vector) {
    const inside = front.filter((vector) => vector.every((value, k) => value < reference[k]!));
    this.#levels = reference.map((limit, k) => {
      return [-Infinity, ...new Set(inside.map((vector) => vector[k]!).sort((a, b) => a - b)), limit];
    });
    const whole = { low: reference.map(() => 0), high: this.#levels.map((levels) => levels.length - 1) };
    this.#boxes = inside
      .map((vector) => vector.map((value, k) => this.#levels[k]!.indexOf(value)))
      .sort((a, b) => a[0]! - b[0]!)
      .reduce((boxes, corner) => boxes.flatMap((box) => withoutDominated(box, corner)), [whole]);
  }

  /** The logarithm of the expected gain, given one independent prediction per objective. */
  log(predictions: readonly Prediction[]): number {
    if (predictions.length === 1) return logExpectedGain(this.#levels[0]![1]!, predictions[0]!);
    const gains = this.#levels.map((levels, k) =>
      levels.map((level, i) => (i === 0 ? 0 : Math.exp(logExpectedGain(level, predictions[k]!)))),
    );
    let total = Number.MIN_VALUE;
    for (const { low, high } of this.#boxes) {
      let volume = 1;
      for (let k = 0; k < gains.length; k++) volume *= Math.max(0, gains[k]![high[k]!]! - gains[k]![low[k]!]!);
      total += volume;
    }
    return Math.log(total);
  }
}

/** What is left of a box once everything above `corner` is taken out, as disjoint boxes. */
function withoutDominated(box: Box, corner: readonly number[]): Box[] {
  if (corner.some((level, k) => level >= box.high[k]!)) return [box];
  const pieces: Box[] = [];
  const low = [...box.low];
  corner.forEach((level, k) => {
    if (level <= low[k]!) return;
    pieces.push({ low: [...low], high: box.high.with(k, level) });
    low[k] = level;
  });
  return pieces;
}
