/** What can be read of a trial by name. The table's columns and the filter's terms are both made of these. */
import { shortNumber, shortValue, trialSeconds } from '../../client/display/values.ts';
import { own, type Json } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import type { Parameter } from '../../operator/api/space/space.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { standingOf, type Study } from './study.ts';

export interface Field {
  /** A name that no other field has. It is the field's column in the CSV, if it has one. */
  key: string;
  /** The heading of its column. */
  title: string;
  isNumeric: boolean;
  parameter?: Parameter;
  read: (trial: Trial) => Json | undefined;
  /** A value as the table shows it, which may be rounded. */
  textOf: (value: Json) => string;
}

function noteOn({ state, reason, message, curve }: Trial): string | undefined {
  if (state === 'Pruned' && !reason) return `at step ${curve?.at(-1)?.[0] ?? '?'}`;
  return reason && message ? `${reason}: ${message}` : reason;
}

export function metricField(name: string): Field {
  const textOf = (value: Json): string => shortNumber(Number(value));
  return { key: `metrics.${name}`, title: name, isNumeric: true, read: ({ metrics }) => own(metrics, name), textOf };
}

function parameterField(parameter: Parameter): Field {
  const { name, type } = parameter;
  return {
    ...{ key: `params.${name}`, title: name, isNumeric: type !== 'choice', parameter },
    read: ({ params }) => own(params, name),
    textOf: (value) => shortValue(parameter, value),
  };
}

/** The columns of the table. Of the metrics, it has those of the objectives and the constraints. */
export function fieldsOf(study: Study): Field[] {
  const { space, objectives, constraints = [] } = study;
  const metrics = new Set([...objectives, ...constraints].map(({ metric }) => metric));
  const duration = (value: Json): string => formatDuration(Number(value));
  return [
    { key: 'number', title: 'Trial', isNumeric: false, read: ({ number }) => number, textOf: String },
    { key: 'state', title: 'State', isNumeric: false, read: (trial) => standingOf(study, trial).label, textOf: String },
    ...[...metrics].map(metricField),
    ...space.map(parameterField),
    { key: 'seconds', title: 'Took', isNumeric: true, read: trialSeconds, textOf: duration },
    { key: 'reason', title: 'Reason', isNumeric: false, read: noteOn, textOf: String },
  ];
}
