import { isEstimate, shortNumber, shortValue, trialSeconds } from '../../client/display/values.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { own } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { requiredMetrics } from '../../operator/api/spec/spec.ts';
import { isFeasible } from '../../operator/api/status/ranking.ts';
import type { State, Trial } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import type { Colour, Paint } from './colour.ts';
import { cutToWidth, padToWidth, widthOf } from './width.ts';

const WIDEST_CELL = 40;

const COLOURS: Partial<Record<State, Colour>> = { Failed: 'red', Pruned: 'dim', Stopped: 'dim', Running: 'cyan' };

/** Pads cells into columns that are three spaces apart, as kubectl does. */
export function alignedLines(rows: string[][]): string[] {
  const widths = rows[0]?.map((_, i) => rows.reduce((widest, row) => Math.max(widest, widthOf(row[i] ?? '')), 0));
  return rows.map((row) =>
    row
      .map((cell, i) => padToWidth(cell, widths?.[i] ?? 0))
      .join('   ')
      .trimEnd(),
  );
}

/** The table of `parzen trials`. Its headings are in capitals, except the names of metrics and parameters. */
export function trialTable({ spec, status }: TuningJob, trials: readonly Trial[], paint: Paint): string {
  const metrics = requiredMetrics(spec);
  const front = new Set(status?.paretoFront?.map(({ number }) => number));
  const noteOn = ({ number, state, reason = '', curve, ...trial }: Trial): string => {
    if (state === 'Pruned' && !reason) return `at step ${curve?.at(-1)?.[0] ?? '?'}`;
    if (state !== 'Succeeded') return reason;
    if (number === status?.best?.number) return 'best';
    if (front.has(number)) return 'Pareto front';
    if (!isFeasible(spec.constraints, trial.metrics)) return 'breaks a constraint';
    return trial.added === undefined ? '' : 'added by hand';
  };
  const cellsOf = (trial: Trial): string[] => {
    const shown = <T>(value: T | undefined, text: (value: T) => string): string =>
      value === undefined ? '-' : text(value);
    const about = isEstimate(spec, trial) ? '≈' : '';
    return [
      String(trial.number),
      trial.state,
      ...metrics.map((name) => shown(own(trial.metrics, name), (value) => about + shortNumber(value))),
      ...spec.space.map((parameter) => shown(own(trial.params, parameter.name), (v) => shortValue(parameter, v))),
      shown(trialSeconds(trial), formatDuration),
      noteOn(trial),
    ];
  };
  const header = ['TRIAL', 'STATE', ...metrics, ...spec.space.map(({ name }) => name), 'TOOK', 'NOTE'];
  const rows = [header, ...trials.map(cellsOf)].map((row) => row.map((cell) => cutToWidth(oneLine(cell), WIDEST_CELL)));
  const colourOf = (trial: Trial | undefined): Colour | undefined => {
    if (!trial) return 'bold';
    return trial.number === status?.best?.number ? 'green' : COLOURS[trial.state];
  };
  return alignedLines(rows)
    .map((line, i) => paint(colourOf(trials[i - 1]), line))
    .join('\n');
}
