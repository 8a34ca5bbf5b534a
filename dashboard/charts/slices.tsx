import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Parameter } from '../../operator/api/space/space.ts';
import { INACTIVE, type ParameterAxis } from '../analysis/axis.ts';
import type { Importance } from '../analysis/importance.ts';
import type { Study } from '../analysis/study.ts';
import { Legend } from '../parts/badges.tsx';
import { Card } from '../parts/card.tsx';
import type { Palette } from '../theme.ts';
import { Chart, type Drawing } from './chart.tsx';
import { bestLayer, GRID, jittered, kindLayers, kindsIn, tickedAxis, type Place } from './style.ts';

const SHOWN_AT_FIRST = 12;
/** About how many pixels a slice has for the labels of its x axis. */
const LABEL_ROOM = 230;
/** A choice with more labels than this has them slanted. */
const LEVEL_LABELS = 5;

function draw(study: Study, axis: ParameterAxis, palette: Palette): Drawing {
  const choices = axis.parameter.values?.length;
  const place: Place = (trial) => [
    jittered(axis, axis.positionOf(trial) ?? INACTIVE, trial.number),
    study.metric.positionOf(trial),
  ];
  const isSlanted = choices !== undefined && axis.ticks.length > LEVEL_LABELS;
  const label = isSlanted
    ? { rotate: 45, width: 64, hideOverlap: false }
    : choices
      ? { width: LABEL_ROOM / axis.ticks.length }
      : {};
  return {
    option: {
      grid: { ...GRID, left: 58, right: 12, bottom: isSlanted ? 60 : 24 },
      xAxis: tickedAxis(axis, palette, '', label),
      yAxis: tickedAxis(study.metric, palette),
    },
    layers: [...kindLayers(study, palette, place, 6), bestLayer(study.results.slice(0, 1), palette, place)],
  };
}

function traitsOf({ log, when = {} }: Parameter): string {
  const conditions = Object.entries(when).map(
    ([name, values]) =>
      `when ${name} is ${values.map((v) => (typeof v === 'string' ? v : JSON.stringify(v))).join(' or ')}`,
  );
  return [...(log ? ['log scale'] : []), ...conditions].join(', ');
}

/** Plots the objective against each parameter. Of many parameters, only the most important are shown at first. */
export function Slices({ study, importance }: { study: Study; importance: Importance | 'working' | undefined }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const { parameters, metric, results } = study;
  const names = (typeof importance === 'object' ? importance.shares : parameters).map(({ name }) => name);
  const shown = parameters.filter(({ name }) => showsAll || names.indexOf(name) < SHOWN_AT_FIRST);
  const legend = <Legend kinds={kindsIn(study)} best={results.length > 0 && 'Best'} />;
  return (
    <Card title="Slices" note={`${metric.name} against each parameter`} tools={legend}>
      <div class="slices">
        {shown.map((axis) => (
          <figure key={axis.name}>
            <figcaption>
              <b>{axis.name}</b> {traitsOf(axis.parameter)}
            </figcaption>
            <Chart
              kind="slice"
              label={`${metric.name} against ${axis.name}`}
              study={study}
              draw={(palette) => draw(study, axis, palette)}
            />
          </figure>
        ))}
      </div>
      {parameters.length > SHOWN_AT_FIRST && (
        <button onClick={() => setShowsAll(!showsAll)}>Show {showsAll ? 'fewer' : `all ${parameters.length}`}</button>
      )}
    </Card>
  );
}
