/** Two parameters at a time: a contour plot, and beside it the trials coloured by their rank. */
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { shortNumber } from '../../client/display/values.ts';
import { changeSettings, useSetting } from '../address/address.ts';
import type { ParameterAxis } from '../analysis/axis.ts';
import type { Importance } from '../analysis/importance.ts';
import { thinned } from '../analysis/scale.ts';
import { isScored, type Study } from '../analysis/study.ts';
import { placeOf, surfaceOf } from '../analysis/surface.ts';
import { counted, Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import { Picker } from '../parts/controls.tsx';
import type { Palette } from '../theme.ts';
import { Chart, type Drawing, type Layer } from './chart.tsx';
import { contourLayer, rangeOf } from './contour.ts';
import {
  axisAcross,
  bestLayer,
  crowdStyle,
  GRID,
  jittered,
  kindLayers,
  kindsIn,
  needsSlant,
  pointLayer,
  shade,
  SLANT,
  tickedAxis,
  type Place,
} from './style.ts';

const RANK_SHADES = 10;
/** The most trials drawn as dots on the contour plot. More would hide the contours. */
const MOST_DOTS = 500;

interface Pair {
  study: Study;
  x: ParameterAxis;
  y: ParameterAxis;
}

function drawing({ study, x, y }: Pair, palette: Palette, width: number, layersAt: (place: Place) => Layer[]): Drawing {
  const place: Place = (trial) => {
    const at = placeOf(trial, [x, y]);
    return at
      ? [jittered(x, at[0], trial.number), jittered(y, at[1], trial.number * Math.SQRT2)]
      : [undefined, undefined];
  };
  const activePart = (axis: ParameterAxis): ParameterAxis => {
    const ticks = axis.ticks.filter(([position]) => position >= 0);
    return { ...axis, min: 0, max: ticks.some(([position]) => position > 1) ? axis.max : 1, ticks };
  };
  const across = activePart(x);
  const left = 84;
  const pixels = width - left - GRID.right;
  return {
    option: {
      grid: { ...GRID, left, bottom: GRID.bottom + (needsSlant(across, pixels) ? SLANT.room : 0) },
      xAxis: axisAcross(across, palette, x.name, pixels),
      yAxis: { ...tickedAxis(activePart(y), palette, y.name), nameGap: 68 },
    },
    layers: [...layersAt(place), bestLayer(study.results.slice(0, 1), palette, place)],
  };
}

/** Colours the trials by rank. The best are drawn last, so that they lie on top. */
function rankLayers(study: Study, palette: Palette, place: Place): Layer[] {
  const { results, trials, kindOf } = study;
  const others = kindLayers(
    { ...study, trials: trials.filter((trial) => kindOf(trial) !== 'Succeeded') },
    palette,
    place,
  );
  const shades = Array.from({ length: RANK_SHADES }, (_, i) => {
    const [from, to] = [i, i + 1].map((end) => Math.ceil((end * results.length) / RANK_SHADES));
    const itemStyle = {
      color: shade(palette, i / (RANK_SHADES - 1)),
      opacity: 1,
      borderColor: palette.muted,
      borderWidth: 0.5,
    };
    return pointLayer(results.slice(from, to), place, { ...crowdStyle(study, 9), itemStyle });
  });
  return [...others, ...shades.reverse()];
}

function Shades({ from, to }: { from: string; to: string }): VNode {
  return (
    <span class="shades">
      {from} <i /> {to}
    </span>
  );
}

function Contour(pair: Pair): VNode {
  const { study, x, y } = pair;
  const { metric, trials } = study;
  const surface = useMemo(() => surfaceOf(study, x, y), [study, x, y]);
  const ends = rangeOf(surface, metric)?.map((end) => shortNumber(Number(metric.valueAt(end).toPrecision(3))));
  const scored = trials.filter(isScored);
  const draw = (palette: Palette, width: number): Drawing =>
    drawing(pair, palette, width, (place) => {
      const dots = { symbolSize: 5, itemStyle: { color: palette.surface, borderColor: palette.text, opacity: 0.8 } };
      return [contourLayer(surface, metric, palette), pointLayer(thinned(scored, MOST_DOTS), place, dots)];
    });
  const label = `Contours of ${metric.name} over ${x.name} and ${y.name}`;
  return (
    <figure>
      <figcaption>
        <b>Contour</b> {ends ? `mean ${metric.name} nearby` : 'no result has both parameters'}
        {scored.length > MOST_DOTS && '; the dots are a sample'}
        {ends && <Shades from={ends[0] ?? ''} to={ends[1] ?? ''} />}
      </figcaption>
      <Chart kind="contour" label={label} study={study} inputs={[surface]} draw={draw} />
    </figure>
  );
}

function Rank(pair: Pair): VNode {
  const { study, x, y } = pair;
  const draw = (palette: Palette, width: number): Drawing =>
    drawing(pair, palette, width, (place) => rankLayers(study, palette, place));
  return (
    <figure>
      <figcaption>
        <b>Rank</b> of each trial <Shades from="best" to="worst" />
      </figcaption>
      <Chart
        kind="rank"
        label={`Trials by rank, over ${x.name} and ${y.name}`}
        study={study}
        inputs={[x, y]}
        draw={draw}
      />
    </figure>
  );
}

/**
 * The parameters in the order in which to plot them: the most important first, but numbers before choices, since
 * contours say more about numbers.
 */
function namesToShow({ space }: Study, importance: Importance | 'working' | undefined): string[] {
  const isChoice = (name: string): number => Number(space.some((each) => each.name === name && each.type === 'choice'));
  const names = (typeof importance === 'object' ? importance.shares : space).map(({ name }) => name);
  return names.sort((a, b) => isChoice(a) - isChoice(b));
}

/** The first two of these parameters that some trial had together. With no such two, it is just the first two. */
function firstPair({ parameters, trials }: Study, names: string[]): string[] {
  const axes = names.flatMap((name) => parameters.filter((axis) => axis.name === name));
  for (const [i, y] of axes.entries()) {
    const x = axes.slice(0, i).find((each) => trials.some((trial) => placeOf(trial, [each, y])));
    if (x) return [x.name, y.name];
  }
  return names;
}

export function Pairs({
  study,
  importance,
}: {
  study: Study;
  importance: Importance | 'working' | undefined;
}): VNode | null {
  const picked = [useSetting('across'), useSetting('up')];
  const names = study.parameters.map(({ name }) => name);
  const [across = '', up = ''] = picked.every((name) => name && names.includes(name))
    ? picked
    : firstPair(study, namesToShow(study, importance));
  const [x, y] = [across, up].map((name) => study.parameters[names.indexOf(name)]);
  if (!x || !y) return null;
  const setPicked = ([first, second]: string[]): void => changeSettings({ across: first, up: second });
  const inactive = study.trials.filter((trial) => !placeOf(trial, [x, y])).length;
  const leftOut = inactive > 0 ? ` Left out: ${counted(inactive, 'trial')} in which one of the two was inactive.` : '';
  // Picking the parameter of the other axis swaps the two.
  const pickAcross = (index: number): void => setPicked([names[index] ?? across, names[index] === up ? across : up]);
  const pickUp = (index: number): void => setPicked([names[index] === across ? up : across, names[index] ?? up]);
  const tools = (
    <>
      <Picker label="Across" options={names} value={names.indexOf(across)} onPick={pickAcross} />
      <Picker label="Up" options={names} value={names.indexOf(up)} onPick={pickUp} />
      <Legend kinds={kindsIn(study).filter((kind) => kind !== 'Succeeded')} best={study.results.length > 0 && 'Best'} />
    </>
  );
  return (
    <Card
      title="Two parameters"
      note={`Where the good trials lie. The contour is blank where no trial is near.${leftOut}`}
      tools={tools}
    >
      <div class="slices pair">
        <Contour study={study} x={x} y={y} />
        <Rank study={study} x={x} y={y} />
      </div>
    </Card>
  );
}
