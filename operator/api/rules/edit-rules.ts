/** What an edit of a job may not do. These are rules of the whole object, since most depend on its status. */
import type { TuningJob } from '../job.ts';
import { sameJson } from '../json.ts';
import { brokenRules, type Problem, type Rule } from '../schema/rule.ts';
import type { Spec } from '../spec/spec.ts';
import { OWN_CLAIM_FIELDS } from '../spec/workspace.ts';

interface Edit {
  before: Spec;
  after: Spec;
  hasSucceeded: boolean;
}

const FIXED = 'once a trial has succeeded, since its result depends on it';

function onlyAppends<T>(before: T[] = [], after: T[] = []): boolean {
  return before.every((entry, i) => sameJson(entry, after[i]));
}

const resultRules: Rule<Edit>[] = [
  ...(['constraints', 'validation', 'warmStart', 'seed', 'learnSpace'] as const).map((field) => ({
    cel: `has(self.spec.${field}) == has(oldSelf.spec.${field}) && (!has(self.spec.${field}) || self.spec.${field} == oldSelf.spec.${field})`,
    holds: ({ before, after }: Edit) => sameJson(before[field], after[field]),
    field,
    message: `cannot be changed ${FIXED}`,
  })),
  {
    cel: 'self.spec.objectives.size() == oldSelf.spec.objectives.size() && self.spec.objectives.all(i, o, o.metric == oldSelf.spec.objectives[i].metric && o.direction == oldSelf.spec.objectives[i].direction)',
    holds: ({ before, after }) => {
      const aims = (spec: Spec): string[][] => spec.objectives.map(({ metric, direction }) => [metric, direction]);
      return sameJson(aims(before), aims(after));
    },
    field: 'objectives',
    message: `cannot be changed but for target and take ${FIXED}`,
  },
  {
    cel: 'self.spec.space == oldSelf.spec.space || oldSelf.spec.space.all(p, self.spec.space.exists(q, q.name == p.name))',
    holds: ({ before, after }) => before.space.every((p) => after.space.some((q) => q.name === p.name)),
    field: 'space',
    message: `a parameter cannot be removed or renamed ${FIXED}: to fix it, narrow it to one value`,
  },
  // Another space may call for other initial values. Entries that have already run are not read again.
  {
    cel: `!has(oldSelf.spec.initialTrials) || (has(self.spec.initialTrials) && self.spec.initialTrials.size() >= oldSelf.spec.initialTrials.size() && (self.spec.space != oldSelf.spec.space || oldSelf.spec.initialTrials.all(i, t, self.spec.initialTrials[i] == t)))`,
    holds: ({ before, after }) =>
      (after.initialTrials?.length ?? 0) >= (before.initialTrials?.length ?? 0) &&
      (!sameJson(before.space, after.space) || onlyAppends(before.initialTrials, after.initialTrials)),
    field: 'initialTrials',
    message: 'can only be appended to, or changed together with the space',
  },
];

export const editRules: Rule<Edit>[] = [
  ...resultRules.map((rule) => ({
    ...rule,
    cel: `oldSelf.?status.counts.succeeded.orValue(0) == 0 || (${rule.cel})`,
    holds: (edit: Edit) => !edit.hasSucceeded || rule.holds(edit),
  })),
  {
    cel: '!oldSelf.?spec.steering.add.hasValue() || (self.?spec.steering.add.hasValue() && self.spec.steering.add.size() >= oldSelf.spec.steering.add.size())',
    holds: ({ before, after }) => (after.steering?.add?.length ?? 0) >= (before.steering?.add?.length ?? 0),
    field: 'steering',
    message:
      'add cannot lose entries, since trials refer to them by their place: apply the manifest with parzen submit, which keeps those that the job has',
  },
  ...OWN_CLAIM_FIELDS.map((name) => ({
    cel: `!has(oldSelf.spec.workspace) || !has(oldSelf.spec.workspace.${name}) || (has(self.spec.workspace) && has(self.spec.workspace.${name}) && self.spec.workspace.${name} == oldSelf.spec.workspace.${name})`,
    holds: ({ before, after }: Edit) => !before.workspace?.[name] || before.workspace[name] === after.workspace?.[name],
    field: 'workspace',
    message: `${name} cannot be changed, since the claim exists: for more room, edit the claim itself`,
    details: { code: 'ClaimExists', field: name },
  })),
];

/** What the API server would refuse of this edit. As in an apply, a spec with no `steering` keeps the stored one. */
export function editProblems(stored: TuningJob | undefined, spec: Spec): Problem[] {
  if (!stored) return [];
  const before = stored.spec;
  const hasSucceeded = Boolean(stored.status?.counts.succeeded);
  return brokenRules(editRules, { before, after: { steering: before.steering, ...spec }, hasSucceeded }, ['spec']);
}
