/** Draws a surface as filled contours. */
import { contours, type ContourMultiPolygon } from 'd3-contour';
import type { MetricAxis } from '../analysis/metric-axis.ts';
import { extentOf } from '../analysis/scale.ts';
import { CELLS, type Surface } from '../analysis/surface.ts';
import type { Palette } from '../theme.ts';
import type { Layer } from './chart.tsx';
import { shade } from './style.ts';

const BANDS = 10;
/** The support of one trial at 2.5 kernel widths. A cell with less would be a guess, and is left blank. */
const LEAST_SUPPORT = 0.04;

interface Renderer {
  coord(point: number[]): number[];
}

/** The best and the worst height that are shown. Undefined if none is. */
export function rangeOf(
  { heights, support }: Surface,
  { objective }: MetricAxis,
): [best: number, worst: number] | undefined {
  const [low, high] = extentOf(heights.filter((_, cell) => (support[cell] ?? 0) >= LEAST_SUPPORT));
  if (low > high) return undefined;
  return objective.direction === 'maximize' ? [high, low] : [low, high];
}

function outline({ coordinates }: ContourMultiPolygon, renderer: Renderer): string {
  const pixels = (point: number[]): string => renderer.coord(point.map((cell) => cell / CELLS)).join(' ');
  return coordinates.flatMap((polygon) => polygon.map((ring) => `M${ring.map(pixels).join('L')}Z`)).join('');
}

/** Draws a surface as bands. Each covers all that is at least as good as its level, and is painted over worse ones. */
export function contourLayer(surface: Surface, metric: MetricAxis, palette: Palette): Layer {
  const tracer = contours().size([CELLS, CELLS]);
  const [best, worst] = rangeOf(surface, metric) ?? [0, 0];
  const goodness = surface.heights.map((height) => Math.max(0, (height - worst) / (best - worst) || 0));
  const bands = Array.from({ length: BANDS }, (_, i) => ({
    area: tracer.contour(goodness, i / BANDS),
    style: { fill: shade(palette, 1 - i / (BANDS - 1)), stroke: palette.surface, lineWidth: 0.5 },
  }));
  const remoteness = surface.support.map((support) => -Math.log(support + LEAST_SUPPORT / 100));
  const blank = { area: tracer.contour(remoteness, -Math.log(LEAST_SUPPORT)), style: { fill: palette.surface } };
  const renderItem = (_: unknown, renderer: Renderer): object => ({
    type: 'group',
    children: [...bands, blank].map(({ area, style }) => ({
      type: 'path',
      shape: { pathData: outline(area, renderer) },
      style,
    })),
  });
  return { trials: [], series: { type: 'custom', data: [[0, 0]], renderItem, silent: true, z: 1 } };
}
