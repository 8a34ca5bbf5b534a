/** A job's trials, sorted and measured once for all the charts. */
import type { JobDetail } from '../../client/display/job-views.ts';
import { bestFirst } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { withBackfill } from '../../operator/api/space/values.ts';
import { isFeasible } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { parameterAxis, type ParameterAxis } from './axis.ts';
import { metricAxis, withFailures, type MetricAxis, type ScaleChoice } from './metric-axis.ts';

export type Goals = Pick<JobDetail, 'space' | 'objectives' | 'constraints' | 'flagStyle'>;

/** A trial's state, with the results that break a constraint told apart. */
export type Kind = Trial['state'] | 'Infeasible';

export interface Study extends Goals {
  /** All trials, in order of number. */
  trials: readonly Trial[];
  /** All trials, the best first by the chosen objective. The other objectives break ties. */
  ranked: Trial[];
  /** The feasible results, the best first. */
  results: Trial[];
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

export function studyOf(goals: Goals, stored: readonly Trial[], chosen = 0, choice: ScaleChoice = {}): Study {
  const { space, objectives, constraints, flagStyle } = goals;
  const trials = withBackfill(space, stored);
  const hasFailures = trials.some(({ state }) => state === 'Failed');
  const metrics = objectives.map((objective, index) => {
    const values = trials.flatMap((trial) => own(trial.metrics, objective.metric) ?? []);
    const axis = metricAxis(objective, values, index === chosen ? choice : { showsOutliers: choice.showsOutliers });
    return hasFailures ? withFailures(axis) : axis;
  });
  const metric = metrics[chosen];
  if (!metric) throw new RangeError(`the job has no objective number ${chosen}`);
  const kindOf = (trial: Trial): Kind =>
    trial.state === 'Succeeded' && !isFeasible(constraints, trial.metrics) ? 'Infeasible' : trial.state;
  const ranked = bestFirst(trials, { objectives: [metric.objective, ...objectives], constraints });
  return {
    ...{ space, objectives, constraints, flagStyle, trials, ranked, choice, metric, metrics, kindOf },
    results: ranked.filter((trial) => kindOf(trial) === 'Succeeded'),
    hasValues: trials.some((trial) => own(trial.metrics, metric.name) !== undefined),
    parameters: space.map((parameter) => parameterAxis(parameter, trials)),
  };
}

/** The trials that beat all those numbered before them. */
export function records({ results }: Pick<Study, 'results'>): Trial[] {
  let earliest = Infinity;
  return results.filter(({ number }) => number < earliest && (earliest = number) >= 0).reverse();
}
