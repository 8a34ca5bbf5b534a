import { z } from 'zod';
import type { Rule } from './rule.ts';
import type { SearchSpec } from './spec.ts';

export const algorithmSchema = z
  .enum(['auto', 'tpe', 'cmaes', 'sobol', 'random', 'grid'])
  .default('auto')
  .describe('How parameters are suggested. With `auto`, TPE proposes points and a Gaussian process ranks them.');

export const algorithmOptionsSchema = z
  .strictObject({
    startupTrials: z
      .int()
      .min(0)
      .max(10_000)
      .optional()
      .describe('Trials spread evenly before the model takes over: by default 5 with `auto`, and 8 with `tpe`.'),
    populationSize: z
      .int()
      .min(4)
      .max(1000)
      .optional()
      .describe('With `cmaes`, the trials in a generation: by default 4 + 3 ln(parameters), and at least 6.'),
  })
  .describe("The algorithm's settings.");

export const pruningSchema = z
  .strictObject({
    algorithm: z.enum(['asha', 'median']).default('asha').describe('The rule that decides which trials stop early.'),
    minStep: z.int().min(0).max(1e12).default(1).describe('No trial is pruned before this step.'),
    reductionFactor: z.int().min(2).max(100).default(3).describe('With `asha`, one trial in this many passes a rung.'),
  })
  .describe('Stops unpromising trials early, judged by the learning curves that they print.');

export type Pruning = z.output<typeof pruningSchema>;

/** Which jobs an algorithm can serve. `self` is the spec. */
export const algorithmRules: Rule<SearchSpec>[] = [
  {
    cel: "self.algorithm != 'grid' || self.space.all(p, p.type == 'choice' || (has(p.min) && has(p.max) && (p.type == 'int' || has(p.step) || p.min == p.max)))",
    holds: (spec) => spec.algorithm !== 'grid' || endless(spec) === undefined,
    field: 'algorithm',
    message: 'grid needs min and max on every number, and a step on every float',
    got: endless,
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

function optionRule(option: keyof z.output<typeof algorithmOptionsSchema>, algorithms: string[]): Rule<SearchSpec> {
  return {
    cel: `!has(self.algorithmOptions) || !has(self.algorithmOptions.${option}) || self.algorithm in ['${algorithms.join("', '")}']`,
    holds: (spec) => spec.algorithmOptions?.[option] === undefined || algorithms.includes(spec.algorithm),
    field: 'algorithmOptions',
    message: `${option} applies only to ${algorithms.join(' and ')}: remove it, or change the algorithm`,
  };
}

function endless({ space }: SearchSpec): string | undefined {
  const isFinite = ({ type, min, max, step }: SearchSpec['space'][number]): boolean =>
    type === 'choice' ||
    (min !== undefined && max !== undefined && (type === 'int' || step !== undefined || min === max));
  return space.find((parameter) => !isFinite(parameter))?.name;
}
