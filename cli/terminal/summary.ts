import { shortNumber } from '../../client/display/values.ts';
import { isWarning, noticesOf } from '../../client/source/job-state.ts';
import { phaseOf } from '../../client/source/source.ts';
import { specAsFound, type TuningJob } from '../../operator/api/job.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { activeValues, valueText } from '../../operator/api/space/values.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { elapsedSeconds, trueCondition, type Status } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { NO_POINT_FOUND } from '../../operator/engine/state/exhaustion.ts';
import { expectedBest } from '../../operator/search/expected-best.ts';
import { metricsInWords, paramsInWords } from './describe.ts';
import { padToWidth, widthOf } from './width.ts';

const FRONT_SHOWN = 10;

function headline(name: string, status: Status): string[] {
  const counts = Object.entries(status.counts).flatMap(([state, count]) => (count > 0 ? `${count} ${state}` : []));
  const took = formatDuration(elapsedSeconds(status, Date.now()));
  const failure = trueCondition(status, 'Failed');
  const ending = failure ?? trueCondition(status, 'Complete');
  const reason = ending?.reason;
  return [
    `${name}: ${phaseOf(status)}${reason ? ` (${reason})` : ''} after ${took}. Trials: ${counts.join(', ') || 'none'}.`,
    ...(ending && (failure || reason === NO_POINT_FOUND) ? [oneLine(ending.message)] : []),
  ];
}

/** The best trial and its parameters. The parameters are not rounded, so that they can be copied. */
function bestLines(spec: Spec, { best, trials }: Status): string[] {
  if (!best) return [];
  const values = activeValues(spec.space, best.params);
  const width = Math.max(...values.map(([{ name }]) => widthOf(name)));
  const spread = trials.find(({ number }) => number === best.number)?.spread;
  return [
    `Best: trial ${best.number}, ${metricsInWords(spec, best.metrics, spread)}`,
    ...values.map(
      ([parameter, value]) => `  ${padToWidth(parameter.name, width)}  ${oneLine(valueText(parameter, value))}`,
    ),
  ];
}

function luckLines(spec: Spec, { best, trials }: Status): string[] {
  const { lucky, expected } = (spec.objectives.length === 1 && expectedBest(spec, trials)) || {};
  if (!expected || lucky?.number !== best?.number) return [];
  const facts = `${metricsInWords(spec, expected.metrics ?? {})} (${paramsInWords(spec, expected.params)})`;
  return [`If results are noisy, that value is probably luck. Expected to be best: trial ${expected.number}, ${facts}`];
}

function baselineLines({ objectives: [objective] }: Spec, { best, baseline }: Status): string[] {
  if (!best || !objective || baseline?.value === undefined) return [];
  const gain = (best.value - baseline.value) * (objective.direction === 'maximize' ? 1 : -1);
  const share = baseline.value === 0 ? '' : ` (${Math.abs((100 * gain) / baseline.value).toFixed(1)}%)`;
  const comparison = gain > 0 ? `the best gains ${shortNumber(gain)}${share} on it` : 'no feasible trial beat it';
  return [
    oneLine(`Baseline: trial ${baseline.number}, ${objective.metric}=${shortNumber(baseline.value)}; ${comparison}`),
  ];
}

function frontLines(spec: Spec, { paretoFront = [], paretoFrontSize = paretoFront.length }: Status): string[] {
  const lines = paretoFront
    .slice(0, FRONT_SHOWN)
    .map(
      ({ number, metrics, params = {} }) =>
        `  trial ${number}: ${metricsInWords(spec, metrics)} (${paramsInWords(spec, params)})`,
    );
  const more = paretoFrontSize > FRONT_SHOWN ? [`  and ${paretoFrontSize - FRONT_SHOWN} more`] : [];
  return lines.length > 0 ? ['Pareto front:', ...lines, ...more] : [];
}

function refitLines(_: Spec, { refit }: Status): string[] {
  if (refit?.state !== 'Succeeded') return [];
  const metrics = Object.entries(refit.metrics ?? {}).map(([name, value]) => `, ${name}=${shortNumber(value)}`);
  return [oneLine(`Refit: done with the parameters of trial ${refit.number}${metrics.join('')}`)];
}

function usageLines(_: Spec, { usage }: Status): string[] {
  if (!usage) return [];
  const { seconds, cpuSeconds, gpuSeconds, unmeasured } = usage;
  const held = Object.entries({ CPU: cpuSeconds, GPU: gpuSeconds })
    .filter(([, amount]) => amount > 0)
    .map(([kind, amount]) => `, ${formatDuration(amount)} of ${kind} time`);
  const missing = unmeasured ? `, without ${unmeasured} unmeasured attempt${unmeasured > 1 ? 's' : ''}` : '';
  return [`Usage: ${formatDuration(seconds)} of trial time${held.join('')}${missing}`];
}

export function summaryOf(job: TuningJob): string {
  const { metadata, status } = job;
  const spec = specAsFound(job);
  if (!status) return `${metadata.name}: Pending`;
  const parts = [bestLines, luckLines, baselineLines, frontLines, refitLines, usageLines].map((linesOf) =>
    linesOf(spec, status),
  );
  const warnings = noticesOf(status)
    .filter(isWarning)
    .map(({ type, message }) => oneLine(`${type}: ${message}`));
  return [...headline(metadata.name, status), ...parts.flat(), ...warnings].join('\n');
}
