/** A job's trials, sorted and measured once for all the charts. */
import type { JobDetail } from '../../client/display/job-views.ts';
import { bestFirst, isEstimate, paretoFront } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { withBackfill } from '../../operator/api/space/values.ts';
import { isFeasible } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { STOPPED_BY_HAND } from '../../operator/engine/state/counted.ts';
import { parameterAxis, type ParameterAxis } from './axis.ts';
import { metricAxis, withFailures, type MetricAxis, type ScaleChoice } from './metric-axis.ts';

export type Goals = Pick<JobDetail, 'space' | 'objectives' | 'constraints' | 'pruning' | 'validation'>;

/** A trial's state, with two cases told apart: a result that breaks a constraint, and a value that a race estimated. */
export type Kind = Trial['state'] | 'Infeasible' | 'Estimated';

export interface Study extends Goals {
  /** All trials, in order of number. */
  trials: readonly Trial[];
  /** All trials, the best first by the chosen objective. The other objectives break ties. */
  ranked: Trial[];
  /** The feasible results, the best first. */
  results: Trial[];
  /** With several objectives, the results that no other beats on all, from best to worst on the first. */
  front: Set<Trial>;
  /** Whether any trial has reported the chosen objective's metric. */
  hasValues: boolean;
  choice: ScaleChoice;
  /** The axis of the chosen objective. */
  metric: MetricAxis;
  /** The axis of every objective, in the job's order. */
  metrics: MetricAxis[];
  parameters: ParameterAxis[];
  kindOf: (trial: Trial) => Kind;
}

/** Whether the models of the objective learn from this trial. A pruned trial counts at its last value. */
export function isScored({ state }: Trial): boolean {
  return state === 'Succeeded' || state === 'Pruned';
}

/** Changes whenever an edit of a job changes how its trials are measured. */
export function goalsKey({ space, objectives, constraints, pruning, validation }: Goals): string {
  return JSON.stringify([space, objectives, constraints, pruning, validation]);
}

export function studyOf(goals: Goals, stored: readonly Trial[], chosen = 0, choice: ScaleChoice = {}): Study {
  const { space, objectives, constraints, pruning, validation } = goals;
  const trials = withBackfill(space, stored);
  const hasFailures = trials.some(({ state }) => state === 'Failed');
  const metrics = objectives.map((objective, index) => {
    const values = trials.flatMap((trial) => own(trial.metrics, objective.metric) ?? []);
    const axis = metricAxis(objective, values, index === chosen ? choice : { showsOutliers: choice.showsOutliers });
    return hasFailures ? withFailures(axis) : axis;
  });
  const metric = metrics[chosen];
  if (!metric) throw new RangeError(`the job has no objective number ${chosen}`);
  const kindOf = (trial: Trial): Kind => {
    if (trial.state === 'Succeeded') return isFeasible(constraints, trial.metrics) ? 'Succeeded' : 'Infeasible';
    return trial.metrics && isEstimate(goals, trial) ? 'Estimated' : trial.state;
  };
  const ranked = bestFirst(trials, { objectives: [metric.objective, ...objectives], constraints });
  const results = ranked.filter((trial) => kindOf(trial) === 'Succeeded');
  return {
    ...{
      space,
      objectives,
      constraints,
      pruning,
      validation,
      trials,
      ranked,
      results,
      choice,
      metric,
      metrics,
      kindOf,
    },
    front: new Set(paretoFront(results, goals)),
    hasValues: trials.some((trial) => own(trial.metrics, metric.name) !== undefined),
    parameters: space.map((parameter) => parameterAxis(parameter, trials)),
  };
}

/** What became of a trial, in the words of its badge, and the kind whose colour that has. */
export function standingOf({ kindOf, results, front }: Study, trial: Trial): { kind: Kind | 'Best'; label: string } {
  const kind = kindOf(trial);
  if (front.has(trial)) return { kind: 'Best', label: trial === results[0] ? 'Best, on the front' : 'On the front' };
  if (trial === results[0]) return { kind: 'Best', label: 'Best' };
  if (trial.reason === STOPPED_BY_HAND) return { kind: 'Stopped', label: 'Stopped by hand' };
  return { kind, label: kind === 'Estimated' ? 'Pruned, estimate' : kind };
}

/** The trials that beat all those numbered before them. */
export function records({ results }: Pick<Study, 'results'>): Trial[] {
  let earliest = Infinity;
  return results.filter(({ number }) => number < earliest && (earliest = number) >= 0).reverse();
}
