/** Values and trials in words, for a terminal. Users' text is cleaned of control codes. */
import { isEstimate, shortNumber, shortValue, trialSeconds } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import type { Params } from '../../operator/api/space/space.ts';
import { activeValues } from '../../operator/api/space/values.ts';
import { requiredMetrics, type Spec } from '../../operator/api/spec/spec.ts';
import type { Metrics, Trial } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { LOST_RACE, PRUNED_ITSELF } from '../../operator/engine/state/counted.ts';

export function metricsInWords(spec: Spec, metrics: Metrics | undefined, spread?: Metrics): string {
  const pairs = requiredMetrics(spec).flatMap((name) => {
    const value = own(metrics, name);
    const deviation = own(spread, name);
    return value === undefined
      ? []
      : `${name}=${shortNumber(value)}${deviation === undefined ? '' : `±${Number(deviation.toPrecision(2))}`}`;
  });
  return oneLine(pairs.join(' '));
}

/** The active parameters as `name=value` pairs, with floats rounded. */
export function paramsInWords({ space }: Spec, params: Params): string {
  const pairs = activeValues(space, params).map(
    ([parameter, value]) => `${parameter.name}=${shortValue(parameter, value)}`,
  );
  return oneLine(pairs.join(' '));
}

export function trialInWords(spec: Spec, trial: Trial): string {
  const { number, state, reason = '', message = '', curve } = trial;
  const seconds = trialSeconds(trial);
  const took = seconds === undefined ? '' : ` in ${formatDuration(seconds)}`;
  const metrics = metricsInWords(spec, trial.metrics, trial.spread);
  const params = paramsInWords(spec, trial.params);
  if (state === 'Failed') return `trial ${number} failed${took} (${params}): ${oneLine(`${reason}: ${message}`)}`;
  if (reason === LOST_RACE)
    return `trial ${number} pruned: ${metrics.replace('=', '≈')}${took} (${params}): ${oneLine(message)}`;
  const isPrunedAtStep = !reason || (reason === PRUNED_ITSELF && curve !== undefined && !isEstimate(spec, trial));
  if (state === 'Pruned' && !isPrunedAtStep) return `trial ${number} ended (${params}): ${oneLine(message)}`;
  const how = state === 'Pruned' ? ` pruned at step ${curve?.at(-1)?.[0] ?? '?'}` : '';
  return `trial ${number}${how}: ${metrics}${took} (${params})`;
}
