import { jsonBytes } from '../json.ts';
import { LIMITS } from '../limits.ts';
import { durationSeconds } from '../schema/duration.ts';
import { parseShape, type Parsed } from '../schema/parse.ts';
import { brokenRules, firstRepeat, type FieldPath, type Problem, type Rule } from '../schema/rule.ts';
import { spaceConstraintProblems } from '../space/space-constraints.ts';
import { searchSpecSchema, specSchema, type Constraint, type SearchSpec, type Spec } from '../spec/spec.ts';
import { runCount } from '../spec/validation.ts';
import { workspaceRules } from '../spec/workspace.ts';
import { algorithmRules } from './algorithm-rules.ts';
import { givenPointProblems, spaceProblems } from './space-rules.ts';
import { trialProblems } from './trial-rules.ts';
import { warmStartProblems } from './warm-start-rules.ts';
import { learningRules } from './learning-rules.ts';

export const constraintRules: Rule<Constraint>[] = [
  {
    cel: 'has(self.min) || has(self.max)',
    holds: ({ min, max }) => min !== undefined || max !== undefined,
    message: 'a constraint needs min, max or both',
  },
  {
    cel: '!has(self.min) || !has(self.max) || self.min <= self.max',
    holds: ({ min = -Infinity, max = Infinity }) => min <= max,
    message: 'min must not be above max',
  },
];

const timeoutRule = <S>(cel: string, field: string, of: (spec: S) => string | number | undefined): Rule<S> => ({
  cel: `!has(${cel}) || type(${cel}) == int || ${cel}.matches('[1-9]')`,
  holds: (spec) => durationSeconds(of(spec) ?? 1) > 0,
  field,
  message: 'timeout must be above 0: leave it out for no limit',
});

const searchRules: Rule<SearchSpec>[] = [
  ...algorithmRules,
  timeoutRule('self.timeout', 'timeout', (spec) => spec.timeout),
  {
    cel: 'self.objectives.all(a, self.objectives.exists_one(b, b.metric == a.metric))',
    holds: ({ objectives }) => firstRepeat(objectives.map(({ metric }) => metric)) === undefined,
    field: 'objectives',
    message: 'each objective needs its own metric',
  },
  {
    cel: '!has(self.pruning) || self.objectives.size() == 1',
    holds: ({ pruning, objectives }) => !pruning || objectives.length === 1,
    field: 'pruning',
    message: 'pruning compares one objective: remove pruning, or turn the others into constraints',
  },
];

const jobRules: Rule<Spec>[] = [
  ...learningRules,
  {
    cel: "has(self.maxTrials) || has(self.timeout) || self.algorithm == 'grid'",
    holds: (spec) => spec.maxTrials !== undefined || spec.timeout !== undefined || spec.algorithm === 'grid',
    field: 'maxTrials',
    message: 'the job would never end: set maxTrials or timeout',
    details: { code: 'NoEnd' },
  },
  timeoutRule('self.trial.timeout', 'trial', (spec) => spec.trial.timeout),
  {
    cel: '!has(self.validation) || (has(self.validation.folds) ? !has(self.validation.trainRatio) : has(self.validation.trainRatio) || has(self.validation.repeats))',
    holds: ({ validation: v }) =>
      !v || (v.folds === undefined ? (v.trainRatio ?? v.repeats) !== undefined : v.trainRatio === undefined),
    field: 'validation',
    message: 'set either folds or trainRatio, and not both; repeats goes with either, or alone',
    details: { code: 'FoldsOrRatio' },
  },
  {
    cel: '!has(self.validation) || !has(self.validation.trainRatio) || (self.validation.trainRatio > 0.0 && self.validation.trainRatio < 1.0)',
    holds: ({ validation: { trainRatio = 0.5 } = {} }) => trainRatio > 0 && trainRatio < 1,
    field: 'validation',
    message: 'trainRatio must be above 0 and below 1',
    details: { code: 'RatioOutOfRange' },
    got: (spec) => spec.validation?.trainRatio,
  },
  {
    cel: `!has(self.validation) || !has(self.validation.folds) || !has(self.validation.repeats) || self.validation.folds * self.validation.repeats <= ${LIMITS.folds}`,
    holds: (spec) => (runCount(spec) ?? 1) <= LIMITS.folds,
    field: 'validation',
    message: `folds times repeats must be at most ${LIMITS.folds}`,
    got: runCount,
  },
];

export const specRules: Rule<Spec>[] = [...searchRules, ...jobRules];

function searchProblems(spec: SearchSpec & Pick<Spec, 'learnSpace'>, root: FieldPath): Problem[] {
  const { space, spaceConstraints = [], constraints = [], initialTrials = [] } = spec;
  return [
    ...spaceProblems(space, [...root, 'space']),
    ...spaceConstraintProblems(space, spaceConstraints, [...root, 'spaceConstraints']),
    ...brokenRules(searchRules, spec, root),
    ...constraints.flatMap((c, i) => brokenRules(constraintRules, c, [...root, 'constraints', i], c.metric)),
    ...initialTrials.flatMap(({ params }, i) =>
      givenPointProblems(spec, params, [...root, 'initialTrials', i, 'params']),
    ),
  ];
}

export function parseSearchSpec(input: unknown): Parsed<SearchSpec> {
  const { value, problems } = parseShape(searchSpecSchema, input, []);
  return { value, problems: value ? searchProblems(value, []) : problems };
}

/** Applies the defaults and every rule, those that CEL cannot see included. */
export function parseSpec(input: unknown): Parsed<Spec> {
  const root = ['spec'];
  const { value, problems } = parseShape(specSchema, input, root);
  if (!value) return { problems };
  const bytes = jsonBytes(value);
  if (bytes > LIMITS.specBytes) {
    const message = `takes ${bytes} bytes as JSON, and the limit is ${LIMITS.specBytes}: move scripts and data into the image or a ConfigMap`;
    return { value, problems: [{ path: root, message }] };
  }
  return {
    value,
    problems: [
      ...searchProblems(value, root),
      ...brokenRules(jobRules, value, root),
      ...brokenRules(workspaceRules, value.workspace ?? {}, [...root, 'workspace']),
      ...warmStartProblems(value.warmStart ?? [], [...root, 'warmStart']),
      ...trialProblems(value),
    ],
  };
}
