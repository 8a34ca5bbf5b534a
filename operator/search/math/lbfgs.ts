import { dot } from './cholesky.ts';

/** Returns the value at `x`, and writes the gradient. */
export type Differentiable = (x: Float64Array, gradient: Float64Array) => number;

interface Pair {
  step: Float64Array;
  change: Float64Array;
  curvature: number;
}

const MEMORY = 8;
/** The furthest that any coordinate moves in one step. */
const LONGEST_STEP = 1.5;

function inner(a: Float64Array, b: Float64Array): number {
  return dot(a, 0, b, 0, a.length);
}

function addScaled(target: Float64Array, factor: number, source: Float64Array): void {
  for (let i = 0; i < target.length; i++) target[i]! += factor * source[i]!;
}

/** The two-loop recursion (Nocedal and Wright, algorithm 7.4). */
function descentDirection(gradient: Float64Array, pairs: readonly Pair[]): Float64Array {
  const direction = gradient.map((g) => -g);
  const factors = pairs.toReversed().map(({ step, change, curvature }) => {
    const factor = inner(step, direction) / curvature;
    addScaled(direction, -factor, change);
    return factor;
  });
  const last = pairs.at(-1);
  const scale = last ? last.curvature / inner(last.change, last.change) : 0.5;
  for (let i = 0; i < direction.length; i++) direction[i]! *= scale;
  for (const { step, change, curvature } of pairs) {
    addScaled(direction, factors.pop()! - inner(change, direction) / curvature, step);
  }
  return direction;
}

/** L-BFGS with backtracking. Stops after `evaluations`, or when a step promises less than `tolerance`. */
export function minimize(f: Differentiable, start: Float64Array, evaluations: number, tolerance: number): Float64Array {
  let x = start;
  let gradient = new Float64Array(x.length);
  let value = f(x, gradient);
  const pairs: Pair[] = [];
  for (let left = evaluations - 1; left > 0;) {
    const direction = descentDirection(gradient, pairs);
    const slope = inner(direction, gradient);
    if (!(slope < -tolerance)) break;
    const longest = direction.reduce((most, d) => Math.max(most, Math.abs(d)), LONGEST_STEP);
    for (let length = LONGEST_STEP / longest; left-- > 0; length *= 0.3) {
      const step = direction.map((d) => d * length);
      const next = x.map((coordinate, i) => coordinate + step[i]!);
      const nextGradient = new Float64Array(x.length);
      const nextValue = f(next, nextGradient);
      if (!(nextValue <= value + 1e-4 * length * slope)) continue;
      const change = nextGradient.map((g, i) => g - gradient[i]!);
      const curvature = inner(step, change);
      if (curvature > 1e-12 && pairs.push({ step, change, curvature }) > MEMORY) pairs.shift();
      [x, value, gradient] = [next, nextValue, nextGradient];
      break;
    }
  }
  return x;
}
