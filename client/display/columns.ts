/** Trials as flat rows: the same columns in CSV, JSON and YAML. */
import { own, type Json } from '../../operator/api/json.ts';
import type { Parameter } from '../../operator/api/space/space.ts';
import { valueJson } from '../../operator/api/space/values.ts';
import { requiredMetrics, type Spec } from '../../operator/api/spec/spec.ts';
import { runCount } from '../../operator/api/spec/validation.ts';
import { isFeasible } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { paretoFront, trialSeconds } from './values.ts';

export interface Column {
  name: string;
  read: (trial: Trial) => Json | undefined;
  parameter?: Parameter;
}

/** A column of timestamps. They always have milliseconds, since pandas wants one format in a column. */
function timeColumn(name: 'createTime' | 'startTime' | 'endTime'): Column {
  return { name, read: ({ [name]: time }) => time && new Date(time).toISOString() };
}

export function columnsOf(
  spec: Pick<Spec, 'space' | 'objectives' | 'constraints' | 'validation'>,
  trials: readonly Trial[],
): Column[] {
  const reported = [...new Set(trials.flatMap(({ metrics = {} }) => Object.keys(metrics)))].sort();
  const metrics = [...new Set([...requiredMetrics(spec), ...reported])];
  const feasible: Column = {
    name: 'feasible',
    read: (trial) => (trial.state === 'Succeeded' ? isFeasible(spec.constraints, trial.metrics) : undefined),
  };
  const front = new Set(paretoFront(trials, spec).map(({ number }) => number));
  const onFront: Column = {
    name: 'paretoFront',
    read: ({ state, number }) => (state === 'Succeeded' ? front.has(number) : undefined),
  };
  const perMetric = (field: 'metrics' | 'spread'): Column[] =>
    metrics.map((name) => ({ name: `${field}.${name}`, read: (trial) => own(trial[field], name) }));
  return [
    { name: 'number', read: ({ number }) => number },
    { name: 'state', read: ({ state }) => state },
    ...(spec.constraints?.length ? [feasible] : []),
    ...perMetric('metrics'),
    ...(runCount(spec) ? perMetric('spread') : []),
    ...spec.space.map((parameter): Column => {
      return { name: `params.${parameter.name}`, read: ({ params }) => own(params, parameter.name), parameter };
    }),
    ...(['createTime', 'startTime', 'endTime'] as const).map(timeColumn),
    { name: 'seconds', read: trialSeconds },
    { name: 'reason', read: ({ reason }) => reason },
    { name: 'message', read: ({ message }) => message },
    ...(spec.objectives.length > 1 ? [onFront] : []),
  ];
}

function cellJson({ parameter }: Column, value: Json): string {
  return parameter ? valueJson(parameter, value) : JSON.stringify(value);
}

/**
 * The trials as a JSON array, one to a line. A missing value is left out, so that an inactive parameter differs from
 * one whose value is `null`.
 */
export function recordsJson(columns: Column[], trials: readonly Trial[]): string {
  const records = trials.map((trial) => {
    const members = columns.flatMap((column) => {
      const value = column.read(trial);
      return value === undefined ? [] : `${JSON.stringify(column.name)}:${cellJson(column, value)}`;
    });
    return `\n  {${members.join(',')}}`;
  });
  return `[${records.join(',')}\n]`;
}

/** What a spreadsheet would take for a formula, in the full-width forms too (OWASP, "CSV Injection"). */
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

function csvField(text: string): string {
  return /[",;\t\r\n]|^\s|\s$|^$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvText(columns: Column[], trials: readonly Trial[]): string {
  const cell = (column: Column, value: Json | undefined): string => {
    if (value === undefined) return '';
    return csvField(typeof value === 'string' ? value.replace(FORMULA, "'$&") : cellJson(column, value));
  };
  const rows = trials.map((trial) => columns.map((column) => cell(column, column.read(trial))));
  return [columns.map(({ name }) => csvField(name)), ...rows].map((row) => row.join(',')).join('\n');
}
