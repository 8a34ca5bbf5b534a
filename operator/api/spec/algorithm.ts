import { z } from 'zod';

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
    algorithm: z
      .enum(['auto', 'asha', 'median', 'race'])
      .default('asha')
      .describe(
        'The rule that decides which trials stop early. `auto` goes by where a curve is heading, and `race` takes each step for a fold. The runs of `validation` are always raced.',
      ),
    minStep: z.int().min(0).max(1e12).default(1).describe('No trial is pruned before this step, or this many folds.'),
    reductionFactor: z.int().min(2).max(100).default(3).describe('With `asha`, one trial in this many passes a rung.'),
  })
  .describe('Stops unpromising trials early, judged by the learning curves that they print, or by their first folds.');

export type Pruning = z.output<typeof pruningSchema>;
