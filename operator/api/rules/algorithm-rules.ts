import type { Rule } from '../schema/rule.ts';
import type { SearchSpec } from '../spec/spec.ts';

/** Which jobs an algorithm can serve. `self` is the spec. */
export const algorithmRules: Rule<SearchSpec>[] = [
  {
    cel: "self.algorithm != 'grid' || self.space.all(p, p.type == 'choice' || (has(p.min) && has(p.max) && (p.type == 'int' || has(p.step) || p.min == p.max)))",
    holds: (spec) => spec.algorithm !== 'grid' || unboundedParameter(spec) === undefined,
    field: 'algorithm',
    message: 'grid needs min and max on every number, and a step on every float',
    details: { code: 'GridUnbounded' },
    got: unboundedParameter,
  },
  {
    cel: "self.algorithm != 'cmaes' || self.objectives.size() == 1",
    holds: ({ algorithm, objectives }) => algorithm !== 'cmaes' || objectives.length === 1,
    field: 'algorithm',
    message: 'cmaes follows one objective: use auto or tpe, or turn the others into constraints',
  },
  optionRule('startupTrials', ['auto', 'tpe']),
  optionRule('populationSize', ['cmaes']),
];

function optionRule(option: keyof NonNullable<SearchSpec['algorithmOptions']>, algorithms: string[]): Rule<SearchSpec> {
  return {
    cel: `!has(self.algorithmOptions) || !has(self.algorithmOptions.${option}) || self.algorithm in ['${algorithms.join("', '")}']`,
    holds: (spec) => spec.algorithmOptions?.[option] === undefined || algorithms.includes(spec.algorithm),
    field: 'algorithmOptions',
    message: `${option} applies only to ${algorithms.join(' and ')}: remove it, or change the algorithm`,
    details: { code: 'OptionOfOtherAlgorithm', option, algorithms },
  };
}

function unboundedParameter({ space }: SearchSpec): string | undefined {
  const isFinite = ({ type, min, max, step }: SearchSpec['space'][number]): boolean =>
    type === 'choice' ||
    (min !== undefined && max !== undefined && (type === 'int' || step !== undefined || min === max));
  return space.find((parameter) => !isFinite(parameter))?.name;
}
