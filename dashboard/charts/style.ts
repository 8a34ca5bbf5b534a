/** The axes and marks that the charts share. */
import { color } from 'echarts/core';
import type { Trial } from '../../operator/api/status/status.ts';
import { INACTIVE, type Axis, type ParameterAxis, type TickedAxis } from '../analysis/axis.ts';
import { CHARACTER_PIXELS, fittingTicks, shortened } from '../analysis/labels.ts';
import type { Tick } from '../analysis/scale.ts';
import type { Kind, Study } from '../analysis/study.ts';
import type { Palette } from '../theme.ts';
import type { Layer } from './chart.tsx';

export const GRID = { left: 62, right: 18, top: 10, bottom: 42, outerBoundsMode: 'none' };

const LABEL_PIXELS = 62;
/** How long a slanted label may be, and how much more room it needs below the axis than a level one, in pixels. */
export const SLANT = { label: 80, room: 44 };

/** From this many trials on, points are small squares drawn in one pass. */
const CROWD = 1500;
/** The fractional parts of this number's multiples spread evenly between 0 and 1. */
const GOLDEN_RATIO = 0.618033988749895;
const SYMBOLS: Partial<Record<Kind, string>> = {
  Pruned: 'triangle',
  Estimated: 'triangle',
  Failed: 'diamond',
  Infeasible: 'rect',
};
const POINT_KINDS = ['Failed', 'Estimated', 'Pruned', 'Infeasible', 'Succeeded'] as const;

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

/**
 * An axis with ticks of our own, all of which are labelled. A label that is no number is shortened to `label.width`
 * pixels.
 */
export function tickedAxis(
  { min, max, ticks }: TickedAxis,
  palette: Palette,
  name = '',
  { width = LABEL_PIXELS, ...label }: Record<string, unknown> & { width?: number } = {},
): object {
  const customValues = ticks.map(([position]) => position);
  const texts = ticks.map(([, text]) => text);
  const formatter = (at: number): string => {
    const text = ticks.find(([position]) => Math.abs(position - at) < 1e-7)?.[1] ?? '';
    return Number.isNaN(Number(text)) ? shortened(text, texts, width / CHARACTER_PIXELS) : text;
  };
  return {
    ...plainAxis(palette, name, { customValues, formatter, hideOverlap: false, ...label }),
    ...{ min, max, axisTick: { show: false, customValues } },
  };
}

/** Whether an axis of this many pixels has too little room for the labels of its slots, unless they are slanted. */
export function needsSlant({ ticks, min, max, scale }: Axis, pixels: number): boolean {
  const named = ticks.filter(([position]) => !scale || position < 0 || position > 1).sort(([a], [b]) => a - b);
  return named.some(([position, text], i) => {
    const [before = -Infinity, other = '']: Partial<Tick> = named[i - 1] ?? [];
    const room = ((position - before) * pixels) / (max - min);
    return room < ((text.length + other.length) / 2 + 1) * CHARACTER_PIXELS;
  });
}

/** A `tickedAxis` that runs across this many pixels. Numbers that would overlap are left out, but never a slot's label. */
export function axisAcross(axis: Axis, palette: Palette, name: string, pixels: number): object {
  if (needsSlant(axis, pixels))
    return { ...tickedAxis(axis, palette, name, { rotate: 45, width: SLANT.label }), nameGap: 26 + SLANT.room };
  const ticks = axis.scale ? fittingTicks(axis.ticks, pixels / (axis.max - axis.min)) : axis.ticks;
  return tickedAxis({ ...axis, ticks }, palette, name, {
    width: Math.max(LABEL_PIXELS, pixels / Math.max(2, axis.slots.size)),
  });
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
  const hollow = { color: palette.surface, borderColor: palette.Estimated, borderWidth: 1.5, opacity: 0.9 };
  return POINT_KINDS.map((kind) =>
    pointLayer(
      study.trials.filter((trial) => study.kindOf(trial) === kind),
      place,
      {
        symbol: SYMBOLS[kind] ?? 'circle',
        ...crowdStyle(study, kind === 'Failed' ? size + 1 : size),
        itemStyle:
          kind === 'Estimated' && !isCrowded ? hollow : { color: palette[kind], opacity: isCrowded ? 0.4 : 0.7 },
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
