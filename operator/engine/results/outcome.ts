/** Decides what an ended attempt amounts to. */
import { jsonBytes } from '../../api/json.ts';
import { closestHint } from '../../api/schema/closest-hint.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import { runCount } from '../../api/spec/validation.ts';
import type { Metrics, Run } from '../../api/status/status.ts';
import { printable } from '../../api/text.ts';
import { metricsFormatOf } from '../../api/trial/metrics-file.ts';
import type { Cause, Exit } from '../state/attempt.ts';
import { ONE_FOLD, type LogDigest, type Reading } from '../state/log.ts';
import { EXTRA_METRIC_BYTES } from '../state/size-budget.ts';
import { lastErrorLine } from './error-line.ts';
import { parseResultFile, type ResultFile } from './result-file.ts';
import { exitCodeInWords } from './signals.ts';

export type Outcome = { metrics: Metrics } | { pruned: true } | Cause;

const NAMES_LISTED = 12;

function missingMessage(metric: string, source: 'file' | 'log', { trial: { metricsFile } }: Spec): string {
  if (source === 'file')
    return `$TRIAL_RESULT has no "${metric}": write a JSON object with every objective and constraint`;
  return metricsFile === undefined
    ? `the trial ended without reporting "${metric}": print a line such as ${metric}=0.21, or write the value to the file $TRIAL_RESULT`
    : `${metricsFile} has no "${metric}": write it there, and close the file before the script exits`;
}

export function missingMetric(metric: string, message: string, names: string[]): Cause {
  const isAlike = (name: string): boolean =>
    name.toLowerCase().includes(metric.toLowerCase()) || closestHint(metric, [name]) !== '';
  const listed = [...names.filter(isAlike), ...names.filter((name) => !isAlike(name))].slice(0, NAMES_LISTED);
  const reported = listed.length > 0 ? `; it did report "${listed.join('", "')}"` : '';
  return { reason: 'MissingMetric', message: message + reported };
}

/** Whether the metrics are in free text, to which patterns apply. A path with no extension may be a folder. */
function readsText({ trial: { metricsFile } }: Spec): boolean {
  return metricsFile === undefined || (metricsFormatOf(metricsFile) === 'text' && /\.\w+$/.test(metricsFile));
}

function unusable(metric: string, reading: Reading, isText: boolean): Cause | undefined {
  if ('unclear' in reading) {
    const advice =
      reading.unclear === ONE_FOLD
        ? ': return the mean of the folds, or print it last, on a line that names no fold or step'
        : `, which is ambiguous: report one plain number with a decimal point, such as 0.21${isText ? ', or set trial.metricPatterns' : ''}`;
    return { reason: 'InvalidResult', message: `"${metric}" is ${reading.unclear}${advice}` };
  }
  if (Number.isFinite(reading.value)) return undefined;
  const value = Number.isNaN(reading.value) ? 'NaN or empty' : String(reading.value);
  return { reason: 'NotFinite', message: `"${metric}" is ${value}; training may have diverged with these parameters` };
}

function finiteMetrics(spec: Spec, readings: ReadonlyMap<string, Reading>): Metrics {
  const required = requiredMetrics(spec);
  let room = runCount(spec) ? EXTRA_METRIC_BYTES.fold : EXTRA_METRIC_BYTES.trial;
  const entries = [...readings].flatMap(([name, reading]): [string, number][] => {
    if (!('value' in reading) || !Number.isFinite(reading.value)) return [];
    if (required.includes(name)) return [[name, reading.value]];
    room -= jsonBytes([name, reading.value]) - 1;
    return room >= 0 && name === printable(name) ? [[name, reading.value]] : [];
  });
  return Object.fromEntries(entries);
}

function fromReadings(spec: Spec, readings: ReadonlyMap<string, Reading>, log: LogDigest | undefined): Outcome {
  for (const metric of requiredMetrics(spec)) {
    const reading = readings.get(metric);
    const cause = reading
      ? unusable(metric, reading, log !== undefined && readsText(spec))
      : missingMetric(metric, missingMessage(metric, log ? 'log' : 'file', spec), log?.names ?? [...readings.keys()]);
    if (cause) return cause;
  }
  return { metrics: finiteMetrics(spec, readings) };
}

function crash(exit: Exit, file: ResultFile | undefined, log: LogDigest | undefined): Cause | undefined {
  if (exit.failure) return exit.failure;
  const reported = file?.kind === 'failure' ? file : undefined;
  if (!exit.exitCode) {
    return reported && { reason: 'ReportedFailure', message: reported.error ?? 'the trial reported that it failed' };
  }
  const tail = log?.tail ?? '';
  const detail = reported?.error ?? lastErrorLine(tail) ?? tail.split('\n').at(-1)?.trim();
  const code = exitCodeInWords(exit);
  return { reason: 'NonZeroExit', message: `exited with code ${code}${detail ? `: ${detail}` : ''}` };
}

/** The parts of a failed run's message, which the status stores only as text. */
export interface FailureParts {
  /** For `NonZeroExit`: the message without the words about the exit code, and the error alone. */
  withoutExitCode?: string;
  error?: string;
  /** For `MissingMetric`: the names of the metrics that the run did report. */
  reported?: string[];
  /** For `NotFinite`: `Infinity`, `-Infinity` or `NaN`. */
  value?: string;
}

/** Takes apart a message that `outcomeOf` wrote. That of a trial with folds begins with the fold. */
export function failureParts({ reason, message = '' }: Pick<Run, 'reason' | 'message'>): FailureParts {
  if (reason === 'MissingMetric')
    return { reported: /; it did report "(.*)"$/s.exec(message)?.[1]?.split('", "') ?? [] };
  if (reason === 'NotFinite') return { value: /" is (-?Infinity);/.exec(message)?.[1] ?? 'NaN' };
  const [, fold = '', error] =
    /^((?:repeat \d+, )?(?:fold|repeat) \d+: )?exited with code \d+: (.*)$/s.exec(message) ?? [];
  return error === undefined ? {} : { withoutExitCode: fold + error, error };
}

/** Whether the outcome rests on the log, because the attempt exited well and left its result file empty. */
export function resultIsInLog(exit: Exit): boolean {
  return !exit.exitCode && !exit.failure && exit.result.trim() === '';
}

/**
 * The metrics of an ended attempt, or that it pruned itself, or the cause of its failure. A refit need only exit with
 * 0, and its metrics are kept if it reports any.
 */
export function outcomeOf(spec: Spec, exit: Exit, log: LogDigest | undefined, isRefit: boolean): Outcome {
  const file = parseResultFile(exit.result, requiredMetrics(spec), exit.resultCutAt);
  const cause = crash(exit, file, log);
  if (cause) return exit.subject ? { ...cause, message: `${exit.subject}: ${cause.message}` } : cause;
  if (file?.kind === 'pruned') return { pruned: true };
  const readings = file?.kind === 'readings' ? file.readings : (log?.readings ?? new Map<string, Reading>());
  if (isRefit) return { metrics: finiteMetrics(spec, readings) };
  if (file?.kind === 'malformed') return { reason: 'InvalidResult', message: file.message };
  if (file) return fromReadings(spec, readings, undefined);
  return log?.failure ?? fromReadings(spec, readings, log);
}
