/** The axes and marks that the charts share. */
import { color } from 'echarts/core';
import type { Trial } from '../../operator/api/status/status.ts';
import { INACTIVE, type ParameterAxis, type TickedAxis } from '../analysis/axis.ts';
import type { Kind, Study } from '../analysis/study.ts';
import type { Palette } from '../theme.ts';
import type { Layer } from './chart.tsx';

export const GRID = { left: 62, right: 18, top: 10, bottom: 42, outerBoundsMode: 'none' };

/** From this many trials on, points are small squares drawn in one pass. */
const CROWD = 1500;
/** The fractional parts of this number's multiples spread evenly between 0 and 1. */
const GOLDEN_RATIO = 0.618033988749895;
const SYMBOLS: Partial<Record<Kind, string>> = { Pruned: 'triangle', Failed: 'diamond', Infeasible: 'rect' };
const POINT_KINDS = ['Failed', 'Pruned', 'Infeasible', 'Succeeded'] as const;

export function textStyle({ muted, font }: Palette): object {
  return { color: muted, fontFamily: font, fontSize: 11 };
}

/** An axis whose ticks ECharts chooses. */
export function plainAxis(palette: Palette, name: string, label: object = {}): object {
  return {
    type: 'value',
    name,
    nameLocation: 'middle',
    nameGap: 26,
    nameTextStyle: { ...textStyle(palette), fontSize: 12 },
    axisLine: { show: false, onZero: false },
    axisTick: { show: false },
    axisLabel: { ...textStyle(palette), hideOverlap: true, ...label },
    splitLine: { lineStyle: { color: palette.grid } },
  };
}

export function tickedAxis({ min, max, ticks }: TickedAxis, palette: Palette, name = '', label: object = {}): object {
  const customValues = ticks.map(([position]) => position);
  const formatter = (at: number): string => ticks.find(([position]) => Math.abs(position - at) < 1e-7)?.[1] ?? '';
  return {
    ...plainAxis(palette, name, { customValues, formatter, overflow: 'truncate', width: 56, ...label }),
    ...{ min, max, axisTick: { show: false, customValues } },
  };
}

export type Place = (trial: Trial) => [x: number | undefined, y: number | undefined];

export function pointLayer(all: readonly Trial[], place: Place, style: object): Layer {
  const trials: Trial[] = [];
  const data: number[][] = [];
  for (const trial of all) {
    const [x, y] = place(trial);
    if (x === undefined || y === undefined) continue;
    trials.push(trial);
    data.push([x, y]);
  }
  return { trials, series: { type: 'scatter', data, progressive: 0, ...style } };
}

/** Spreads out the trials that share a choice. The same `seed` gives the same offset, from one drawing to the next. */
export function jittered({ parameter }: ParameterAxis, position: number, seed: number): number {
  const spread = position === INACTIVE ? 0.1 : parameter.values ? 0.45 / parameter.values.length : 0;
  return position + spread * (((seed * GOLDEN_RATIO) % 1) - 0.5);
}

/** The colour for a `badness` from 0, the best, to 1, the worst. The style sheet's `.shades` has the same steps. */
export function shade(palette: Palette, badness: number): string {
  return color.lerp(badness, [palette.strong, palette.Succeeded, palette.faint]);
}

export function crowdStyle({ trials }: Study, size: number): object {
  const isCrowded = trials.length >= CROWD;
  return { symbolSize: isCrowded ? 2.5 : size, large: isCrowded, largeThreshold: 1 };
}

/** A layer for each kind of trial. The shapes differ as well as the colours. */
export function kindLayers(study: Study, palette: Palette, place: Place, size = 7): Layer[] {
  const isCrowded = study.trials.length >= CROWD;
  return POINT_KINDS.map((kind) =>
    pointLayer(
      study.trials.filter((trial) => study.kindOf(trial) === kind),
      place,
      {
        symbol: SYMBOLS[kind] ?? 'circle',
        ...crowdStyle(study, kind === 'Failed' ? size + 1 : size),
        itemStyle: { color: palette[kind], opacity: isCrowded ? 0.4 : 0.7 },
      },
    ),
  );
}

export function bestLayer(trials: readonly Trial[], palette: Palette, place: Place, symbolSize = 11): Layer {
  const itemStyle = { color: palette.best, borderColor: palette.surface, borderWidth: 1.5, opacity: 1 };
  return pointLayer(trials, place, { symbolSize, itemStyle, z: 5 });
}

/** The kinds of point that a chart of this study has. */
export function kindsIn({ trials, kindOf }: Study): Kind[] {
  const present = new Set(trials.map(kindOf));
  return POINT_KINDS.filter((kind) => present.has(kind)).reverse();
}
