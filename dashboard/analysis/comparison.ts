/** Several jobs, measured by one objective on one axis. */
import type { JobDetail, JobUpdate } from '../../client/display/job-views.ts';
import { constraintInWords } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import type { Objective } from '../../operator/api/spec/spec.ts';
import { lossOf } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { metricAxis, type MetricAxis } from './metric-axis.ts';
import { studyOf, type Study } from './study.ts';

export interface Compared {
  job: JobDetail;
  /** The job by its own objectives, with the compared one chosen if that is among them. */
  study: Study;
  /** The job's feasible trials that reported the compared metric, the best first. None if the job takes no part. */
  results: Trial[];
  /** Why the job takes no part, if it does not. */
  absence?: string | undefined;
}

export interface Comparison {
  jobs: Compared[];
  metric: MetricAxis;
}

export function objectiveName({ metric, direction }: Objective): string {
  return `${metric} (${direction})`;
}

/**
 * Every objective that any of the jobs has, once. The one that most jobs have comes first, then the one that comes early
 * in its job, and so the order does not depend on that of the jobs.
 */
export function objectivesOf(updates: JobUpdate[]): Objective[] {
  const all = updates.flatMap(({ job }) =>
    job.objectives.map((objective, place) => ({ objective, place, name: objectiveName(objective) })),
  );
  const uses = (name: string): number => all.filter((each) => each.name === name).length;
  const sorted = all.toSorted(
    (a, b) => uses(b.name) - uses(a.name) || a.place - b.place || a.name.localeCompare(b.name),
  );
  return [...new Map(sorted.map(({ name, objective }) => [name, objective])).values()];
}

/** A job's constraints, in words that do not depend on their order. */
export function limitsOf({ job: { constraints = [] } }: Compared): string {
  return constraints.map(constraintInWords).sort().join(', ');
}

/** Why a job has no result to compare by this metric. */
export function absenceIn({ trials, results }: Study, metric: string): string {
  if (results.length > 0) return `no result has ${metric}`;
  return trials.some(({ state }) => state === 'Succeeded')
    ? 'no result meets the constraints'
    : 'no trial has succeeded';
}

function compared({ job, trials }: JobUpdate, objective: Objective): Compared {
  const { metric, direction } = objective;
  const index = job.objectives.findIndex((each) => each.metric === metric);
  const study = studyOf(job, trials, Math.max(0, index));
  // A job that drove a metric of this name the other way measured something else by it, and its best would be its worst.
  if (index >= 0 && study.metric.objective.direction !== direction)
    return { job, study, results: [], absence: `tuned to ${study.metric.objective.direction} it` };
  const results = study.results
    .filter(({ metrics }) => own(metrics, metric) !== undefined)
    .sort((a, b) => lossOf(objective, a.metrics) - lossOf(objective, b.metrics));
  return { job, study, results, absence: results.length > 0 ? undefined : absenceIn(study, metric) };
}

/** Compares jobs by one objective. A job that was tuned for another metric takes part if its trials reported this one. */
export function comparisonOf(updates: JobUpdate[], objective: Objective): Comparison {
  const jobs = updates.map((update) => compared(update, objective));
  const values = jobs.flatMap(({ results }) => results.flatMap(({ metrics }) => own(metrics, objective.metric) ?? []));
  // Outliers are drawn to scale after all if some job's best result would otherwise be off the scale.
  const tight = metricAxis(objective, values, {});
  const hidesBest = jobs.some(({ results: [best] }) => Math.abs(((best && tight.positionOf(best)) ?? 0) - 0.5) > 0.5);
  return { jobs, metric: hidesBest ? metricAxis(objective, values, { showsOutliers: true }) : tight };
}

/** The jobs whose best result no other job beats. There are none unless at least two jobs take part. */
export function winnersOf({ jobs, metric }: Comparison): Compared[] {
  const rivals = jobs.filter(({ results }) => results.length > 0);
  const losses = rivals.map(({ results: [best] }) => lossOf(metric.objective, best?.metrics));
  return rivals.length < 2 ? [] : rivals.filter((_, i) => losses[i] === Math.min(...losses));
}
