/** What a job with `learnSpace` cannot have, since it would need the whole space in advance. `self` is the spec. */
import type { Rule } from '../schema/rule.ts';
import type { Spec } from '../spec/spec.ts';
import { runCount } from '../spec/validation.ts';

const LEARNS = '(has(self.learnSpace) && self.learnSpace)';

function excludes(field: string, cel: string, isSet: (spec: Spec) => unknown, message: string): Rule<Spec> {
  return { cel: `!${LEARNS} || !(${cel})`, holds: (spec) => !spec.learnSpace || !isSet(spec), field, message };
}

export const learningRules: Rule<Spec>[] = [
  {
    cel: `${LEARNS} || self.space.size() > 0`,
    holds: ({ learnSpace, space }) => Boolean(learnSpace) || space.length > 0,
    field: 'space',
    message: 'needs at least 1 entry',
    got: () => 0,
  },
  excludes(
    'algorithm',
    "self.algorithm == 'grid'",
    ({ algorithm }) => algorithm === 'grid',
    'a grid needs the whole space in advance: declare it and remove learnSpace, or choose another algorithm',
  ),
  excludes(
    'spaceConstraints',
    'has(self.spaceConstraints)',
    ({ spaceConstraints }) => spaceConstraints,
    'with learnSpace, a trial keeps such a constraint by the ranges that it asks for: remove this',
  ),
  excludes(
    'validation',
    'has(self.validation) && (has(self.validation.folds) || has(self.validation.repeats))',
    runCount,
    "with learnSpace, a trial's folds or repeats could ask for different parameters: run them within the trial",
  ),
  excludes(
    'mlflow',
    'has(self.mlflow)',
    ({ mlflow }) => mlflow,
    "with learnSpace, a trial's parameters are known only at its end, too late for its MLflow run: log from the trial",
  ),
  excludes(
    'pruning',
    'has(self.pruning) && !(has(self.trial.reuse) && self.trial.reuse)',
    ({ pruning, trial }) => pruning && !trial.reuse,
    'with learnSpace, a trial is asked to end itself, and only a worker can hear that: set trial.reuse',
  ),
];
