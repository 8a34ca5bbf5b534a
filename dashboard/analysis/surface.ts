/**
 * The objective over two parameters: at each place, a mean of the trials that is weighted by their nearness (Nadaraya and
 * Watson). The trials are first summed on a grid, so the cost hardly grows with their number.
 */
import type { Trial } from '../../operator/api/status/status.ts';
import { clamp, sum } from '../../operator/search/math/scalars.ts';
import { INACTIVE, type ParameterAxis } from './axis.ts';
import type { Study } from './study.ts';

export const CELLS = 60;

export interface Surface {
  /** Positions on the objective's axis, by rows from the bottom. NaN where no trial counts at all. */
  heights: number[];
  /** How many trials are near each cell, where one right there counts as 1. */
  support: number[];
}

const INDICES = Array.from({ length: CELLS }, (_, i) => i);
/** In lengths of an axis. The width shrinks as trials grow denser. */
const WIDTH = { ofOne: 0.26, least: 0.025 };

const cellOf = (position: number): number => clamp(Math.floor(position * CELLS), 0, CELLS - 1);

/** How much each cell counts for each other. The cells of one value count as one, and unordered values never mix. */
function weightsOf(axis: ParameterAxis, width: number): number[][] {
  const places = INDICES.map((i) => axis.at(axis.draw((i + 0.5) / CELLS)));
  const weight = (gap: number): number => (axis.isUnordered ? Number(gap === 0) : Math.exp(-0.5 * (gap / width) ** 2));
  return places.map((place) => places.map((other) => weight(place - other)));
}

function smoothed(grid: number[], across: number[][], up: number[][]): number[] {
  const blend = (weights: number[], read: (i: number) => number | undefined): number =>
    sum(weights.map((weight, i) => weight * (read(i) ?? 0)));
  const rows = INDICES.flatMap((y) => across.map((weights) => blend(weights, (x) => grid[y * CELLS + x])));
  return up.flatMap((weights) => INDICES.map((x) => blend(weights, (y) => rows[y * CELLS + x])));
}

/** Undefined if either parameter was inactive. */
export function placeOf(trial: Trial, pair: ParameterAxis[]): [x: number, y: number] | undefined {
  const [x = INACTIVE, y = INACTIVE] = pair.map((axis) => axis.positionOf(trial));
  return x === INACTIVE || y === INACTIVE ? undefined : [x, y];
}

/** From the succeeded and pruned trials, on the scale that the charts show, so that a wild loss counts only as the worst. */
export function surfaceOf({ trials, metric }: Study, x: ParameterAxis, y: ParameterAxis): Surface {
  const sums = new Array<number>(CELLS ** 2).fill(0);
  const counts = new Array<number>(CELLS ** 2).fill(0);
  for (const trial of trials) {
    const place = placeOf(trial, [x, y]);
    const height = trial.state === 'Failed' ? undefined : metric.positionOf(trial);
    if (!place || height === undefined) continue;
    const cell = cellOf(place[1]) * CELLS + cellOf(place[0]);
    sums[cell] = (sums[cell] ?? 0) + clamp(height, 0, 1);
    counts[cell] = (counts[cell] ?? 0) + 1;
  }
  const width = Math.max(WIDTH.least, WIDTH.ofOne / (sum(counts) || 1) ** 0.25);
  const across = weightsOf(x, width);
  const up = weightsOf(y, width);
  const support = smoothed(counts, across, up);
  return { support, heights: smoothed(sums, across, up).map((total, cell) => total / (support[cell] ?? 0)) };
}
