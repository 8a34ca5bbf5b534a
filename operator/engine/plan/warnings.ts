/** The conditions that say that a job's results may not be read, or used, as its user means them. */
import { outsideWarning } from '../../api/space/given.ts';
import { namedMetrics, patternOf } from '../../api/spec/metric-patterns.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import { prunesByLog, racesSteps } from '../../api/spec/validation.ts';
import { trueCondition, type Status } from '../../api/status/status.ts';
import { sum } from '../../search/math/scalars.ts';
import { resultIsInLog } from '../results/outcome.ts';
import { changedAdditions } from '../state/added-trial.ts';
import { describeRun, type Attempt, type Cause } from '../state/attempt.ts';
import { givenOutside } from '../state/given.ts';
import type { Snapshot } from '../state/snapshot.ts';
import type { Totals } from '../state/totals.ts';

const PLACES_LISTED = 8;
const UNCERTAIN_VALUE = 'UncertainValue';

/** How the warning about a value of `trial.metricsFile` begins. */
function inFile({ trial }: Spec, metric: string): string {
  return `"${metric}" in ${trial.metricsFile ?? ''}, as read for `;
}

function ambiguityIn({ id, progress, log }: Attempt, spec: Spec): Cause | undefined {
  const isResult = id.trial !== 'refit' && progress.kind === 'exited' && resultIsInLog(progress);
  if (!isResult || typeof log !== 'object') return undefined;
  for (const [name, { doubt }] of log.sources) {
    if (doubt === undefined) continue;
    const message = `${inFile(spec, name)}${describeRun(id)}, ${doubt} The same may hold for other trials. Finished trials keep their values, so start afresh if they are wrong.`;
    return { reason: UNCERTAIN_VALUE, message };
  }
  const [metric, source] =
    [...log.sources].find(([name, { rivals }]) => rivals.length > 0 && !hasPattern(spec, name)) ?? [];
  if (!metric || !source) return undefined;
  const key = /^[A-Za-z]\w+$/.test(metric) ? metric : JSON.stringify(metric);
  const settings = source.rivals.map(
    ({ quote, pattern }) => `for "${quote}", {${key}: '${pattern.replaceAll("'", "''")}'}`,
  );
  const message = `"${metric}" can be read in several ways from the log of ${describeRun(id)}, and Parzen took "${source.rivals[0]?.quote ?? ''}". To choose, set trial.metricPatterns: ${settings.join('; ')}. Finished trials keep their values, so start afresh if this was the wrong one.`;
  return { reason: 'RivalReadings', message };
}

function hasPattern(spec: Spec, metric: string): boolean {
  return patternOf(spec, metric) !== undefined;
}

/**
 * The warning that a log or a file offers several readings of a metric. The first such warning stays in the status,
 * since what showed it is not kept: a log's until that metric has a pattern, and a file's until the path changes.
 */
export function ambiguousResult(status: Status, { spec, attempts }: Snapshot): Cause | undefined {
  const known = trueCondition(status, 'AmbiguousResult');
  const isOpen = (metric: string): boolean =>
    known?.reason === UNCERTAIN_VALUE
      ? known.message.startsWith(inFile(spec, metric))
      : !hasPattern(spec, metric) && Boolean(known?.message.startsWith(`"${metric}" `));
  if (known && namedMetrics(spec).some(isOpen)) return known;
  return [...attempts.values()].map((attempt) => ambiguityIn(attempt, spec)).find(Boolean);
}

export function outsideSpace(spec: Spec): Cause | undefined {
  const message = outsideWarning(givenOutside(spec));
  return message === undefined ? undefined : { reason: 'GivenValues', message };
}

/** The warning that entries of `steering.add` are passed over. */
export function changedEntries({ added }: Totals, { spec, problems }: Snapshot): Cause | undefined {
  const places = problems.length > 0 ? [] : changedAdditions(spec, added);
  if (places.length === 0) return undefined;
  const listed = places.slice(0, PLACES_LISTED).map((place) => `add[${place}]`);
  if (places.length > PLACES_LISTED) listed.push(`${places.length - PLACES_LISTED} more`);
  const message = `Passed over in spec.steering: ${listed.join(', ')}. An entry is known by its place, and each of these places had already become a trial with other values. An entry that has moved to the end is recorded twice. Give the missing ones to parzen add, or start afresh. To apply such a manifest, use parzen submit, which appends what is new.`;
  return { reason: 'ChangedEntries', message };
}

export function unusedResults({ editedOut, counts }: Totals, { spec, uselessPastJobs }: Snapshot): Cause | undefined {
  const warmStart =
    uselessPastJobs.length > 0 ? `The warm start finds nothing where ${uselessPastJobs.join(', and ')}.` : '';
  if (editedOut.size === 0) return warmStart ? { reason: 'WarmStartEmpty', message: warmStart } : undefined;
  const total = sum([...editedOut.values()]);
  const names = [...editedOut.keys()].sort();
  const hint = spec.space.some(({ name, backfill }) => editedOut.get(name) === total && backfill === undefined)
    ? ' If that parameter is new, set its backfill to the value that they had.'
    : '';
  const message = `${total} of the ${counts.succeeded} results lie outside the space, by ${names.join(', ')}. They are kept and can be best, but no longer guide the search.${hint} ${warmStart}`;
  return { reason: 'OutsideSpace', message: message.trim() };
}

export function noCurve({ counts, curves }: Totals, spec: Spec): Cause | undefined {
  // A job that learns its space only advises its trials, and an Optuna study has a pruner even if it reports nothing.
  if (!prunesByLog(spec) || spec.learnSpace || counts.succeeded === 0 || curves > 0) return undefined;
  if (spec.trial.metricsFile !== undefined) {
    const message = `Nothing can be pruned, since no finished trial wrote a learning curve to ${spec.trial.metricsFile}. As it trains, a trial should write each value with its epoch or step.`;
    return { reason: 'NoSteps', message };
  }
  const remedy = spec.trial.stepPattern
    ? 'Check that trial.stepPattern matches the step, on the line of the value or on one before it'
    : 'If it prints its steps in another form, set trial.stepPattern';
  const line = `${racesSteps(spec) ? 'fold' : 'epoch'}=3 ${requiredMetrics(spec)[0] ?? ''}=0.21`;
  const message = `Nothing can be pruned, since no finished trial printed a learning curve. As it trains, a trial should print lines such as "${line}". ${remedy}.`;
  return { reason: 'NoSteps', message };
}
