import type { VNode } from 'preact';
import { changeSettings, useSetting } from '../address/address.ts';
import { INACTIVE, type ParameterAxis } from '../analysis/axis.ts';
import type { Importance } from '../analysis/importance.ts';
import type { Study } from '../analysis/study.ts';
import { counted, Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import type { Palette } from '../theme.ts';
import { Chart, type Drawing } from './chart.tsx';
import {
  axisAcross,
  bestLayer,
  GRID,
  jittered,
  kindLayers,
  kindsIn,
  needsSlant,
  SLANT,
  tickedAxis,
  type Place,
} from './style.ts';

const SHOWN_AT_FIRST = 12;
const MARGINS = { left: 62, right: 12 };

function draw(study: Study, axis: ParameterAxis, palette: Palette, width: number): Drawing {
  const place: Place = (trial) => [
    jittered(axis, axis.positionOf(trial) ?? INACTIVE, trial.number),
    study.metric.positionOf(trial),
  ];
  const pixels = width - MARGINS.left - MARGINS.right;
  return {
    option: {
      grid: { ...GRID, ...MARGINS, bottom: 24 + (needsSlant(axis, pixels) ? SLANT.room : 0) },
      xAxis: axisAcross(axis, palette, '', pixels),
      yAxis: tickedAxis(study.metric, palette),
    },
    layers: [...kindLayers(study, palette, place, 6), bestLayer(study.results.slice(0, 1), palette, place)],
  };
}

function traitsOf({ parameter: { log, when = {} }, slots, ticks }: ParameterAxis): string {
  const conditions = Object.entries(when).map(
    ([name, values]) =>
      `when ${name} is ${values.map((v) => (typeof v === 'string' ? v : JSON.stringify(v))).join(' or ')}`,
  );
  const unlabelled = [...slots.values()].filter((slot) => !ticks.some(([position]) => position === slot)).length;
  const cut = unlabelled > 0 ? [`${counted(unlabelled, 'value')} without a label`] : [];
  return [...(log ? ['log scale'] : []), ...conditions, ...cut].join(', ');
}

/** Plots the objective against each parameter. Of many parameters, only the most important are shown at first. */
export function Slices({ study, importance }: { study: Study; importance: Importance | 'working' | undefined }): VNode {
  const showsAll = useSetting('slices') === 'all';
  const { parameters, metric, results } = study;
  const names = (typeof importance === 'object' ? importance.shares : parameters).map(({ name }) => name);
  const shown = parameters.filter(({ name }) => showsAll || names.indexOf(name) < SHOWN_AT_FIRST);
  const which =
    shown.length < parameters.length ? `${shown.length} of the ${parameters.length} parameters` : 'each parameter';
  const legend = <Legend kinds={kindsIn(study)} best={results.length > 0 && 'Best'} />;
  return (
    <Card title="Slices" note={`${metric.name} against ${which}`} tools={legend}>
      <div class="slices">
        {shown.map((axis) => (
          <figure key={axis.name}>
            <figcaption>
              <b>{axis.name}</b> {traitsOf(axis)}
            </figcaption>
            <Chart
              kind="slice"
              label={`${metric.name} against ${axis.name}`}
              study={study}
              draw={(palette, width) => draw(study, axis, palette, width)}
            />
          </figure>
        ))}
      </div>
      {parameters.length > SHOWN_AT_FIRST && (
        <button onClick={() => changeSettings({ slices: showsAll ? undefined : 'all' })}>
          Show {showsAll ? 'fewer' : `all ${parameters.length}`}
        </button>
      )}
    </Card>
  );
}
