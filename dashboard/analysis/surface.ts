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
  /** The mean of each cell, as a position on the objective's axis, by rows from the bottom. NaN with no support. */
  heights: number[];
  /** How many trials are near each cell. A trial in the cell counts as 1, and a farther one as less. */
  support: number[];
}

const INDICES = Array.from({ length: CELLS }, (_, i) => i);
/** The kernel's width, as a share of an axis: `ofOne` for one trial, shrinking to `least` as trials grow denser. */
const WIDTH = { ofOne: 0.26, least: 0.025 };

const cellOf = (position: number): number => clamp(Math.floor(position * CELLS), 0, CELLS - 1);

/**
 * The kernel's weight for each pair of cells along an axis. Cells that stand for the same value have the weight 1, and
 * different values of an unordered parameter have the weight 0.
 */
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

/** A trial's position on two parameters' axes. Undefined if either parameter was inactive. */
export function placeOf(trial: Trial, pair: ParameterAxis[]): [x: number, y: number] | undefined {
  const [x = INACTIVE, y = INACTIVE] = pair.map((axis) => axis.positionOf(trial));
  return x === INACTIVE || y === INACTIVE ? undefined : [x, y];
}

/**
 * Smooths the values of the trials that did not fail, and lie on both scales. Values are taken as positions on the
 * objective's axis and clamped to it, so that an outlier counts no more than the end of the scale.
 */
export function surfaceOf({ trials, metric }: Study, x: ParameterAxis, y: ParameterAxis): Surface {
  const sums = new Array<number>(CELLS ** 2).fill(0);
  const counts = new Array<number>(CELLS ** 2).fill(0);
  for (const trial of trials) {
    const place = placeOf(trial, [x, y]);
    const height = trial.state === 'Failed' ? undefined : metric.positionOf(trial);
    if (!place || Math.max(...place) > 1 || height === undefined) continue;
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
