/** Several jobs, measured by one objective on one axis. */
import type { JobDetail, JobUpdate } from '../../client/display/job-views.ts';
import { own } from '../../operator/api/json.ts';
import type { Objective } from '../../operator/api/spec/spec.ts';
import { lossOf } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { metricAxis, type MetricAxis } from './metric-axis.ts';
import { studyOf, type Study } from './study.ts';

export interface Compared {
  job: JobDetail;
  study: Study;
  /** The job's feasible trials that reported the compared metric, the best first. */
  results: Trial[];
}

export interface Comparison {
  jobs: Compared[];
  metric: MetricAxis;
}

/** Every objective that any of the jobs has, once. */
export function objectivesOf(updates: JobUpdate[]): Objective[] {
  const all = updates.flatMap(({ job }) => job.objectives);
  return [...new Map(all.map((objective) => [`${objective.direction} ${objective.metric}`, objective])).values()];
}

/** Compares jobs by one objective. Any trial that reported its metric counts, even if its job was tuned for another. */
export function comparisonOf(updates: JobUpdate[], objective: Objective): Comparison {
  const valueOf = ({ metrics }: Trial): number | undefined => own(metrics, objective.metric);
  const jobs = updates.map(({ job, trials }) => {
    const study = studyOf({ ...job, objectives: [objective] }, trials);
    return { job, study, results: study.results.filter((trial) => valueOf(trial) !== undefined) };
  });
  const values = jobs.flatMap(({ results }) => results.flatMap((trial) => valueOf(trial) ?? []));
  // Outliers are drawn to scale after all if some job's best result would otherwise be off the scale.
  const tight = metricAxis(objective, values, {});
  const hidesBest = jobs.some(({ results: [best] }) => Math.abs(((best && tight.positionOf(best)) ?? 0) - 0.5) > 0.5);
  return { jobs, metric: hidesBest ? metricAxis(objective, values, { showsOutliers: true }) : tight };
}

/** The jobs whose best result no other job beats. */
export function winnersOf({ jobs, metric }: Comparison): Compared[] {
  const losses = jobs.map(({ results: [best] }) => (best ? lossOf(metric.objective, best.metrics) : Infinity));
  return jobs.filter((_, i) => losses[i] !== Infinity && losses[i] === Math.min(...losses));
}
