import { z } from 'zod';
import { LIMITS } from '../limits.ts';
import { duration, jsonObject, metricName, objectName } from '../schema/fields.ts';
import { spaceSchema } from '../space/space.ts';
import { trialSpecSchema } from '../trial/trial-spec.ts';
import { algorithmOptionsSchema, algorithmSchema, pruningSchema } from './algorithm.ts';
import { steeringSchema } from './steering.ts';
import { validationSchema } from './validation.ts';
import { workspaceSchema } from './workspace.ts';

export const objectiveSchema = z.strictObject({
  metric: metricName.default('loss').describe('The name under which a trial reports the value.'),
  direction: z.enum(['minimize', 'maximize']).default('minimize').describe('Whether lower or higher is better.'),
  take: z
    .enum(['last', 'best'])
    .optional()
    .describe('Which of the values in a log counts: by default the last, or the best, for a script that restores it.'),
  target: z.number().optional().describe('The job ends when one trial reaches every target given.'),
});

export const constraintSchema = z.strictObject({
  metric: metricName.describe('The name under which a trial reports the value. A trial that omits it fails.'),
  min: z.number().optional().describe('The lowest allowed value.'),
  max: z.number().optional().describe('The highest allowed value.'),
});

export const warmStartSchema = z.strictObject({
  name: objectName.optional().describe('A TuningJob in the same namespace.'),
  matchLabels: z
    .record(z.string(), z.string())
    .optional()
    .describe(
      'In place of `name`, the labels of other jobs there. Of those with a successful trial, the latest count.',
    ),
  latest: z
    .int()
    .min(1)
    .max(LIMITS.warmStarts)
    .optional()
    .describe('With `matchLabels`, how many jobs count. By default, one.'),
});

/** The fields that decide what is suggested. `Study` takes exactly these. */
export const searchSpecSchema = z.strictObject({
  space: spaceSchema.min(1),
  spaceConstraints: z
    .array(z.string().min(1).max(LIMITS.spaceConstraintText))
    .max(LIMITS.spaceConstraints)
    .optional()
    .describe('CEL expressions that the parameters of every trial satisfy, such as `hidden % heads == 0`.'),
  algorithm: algorithmSchema,
  algorithmOptions: algorithmOptionsSchema.optional(),
  seed: z
    .int()
    .min(0)
    .max(LIMITS.int32)
    .optional()
    .describe(
      'Makes the search repeatable, unless `timeout` is what ends it. Drawn once if unset, and kept in the status. Fixed once a trial has succeeded.',
    ),
  objectives: z
    .array(objectiveSchema)
    .min(1)
    .max(LIMITS.objectives)
    .default([{ metric: 'loss', direction: 'minimize' }])
    .describe('What to optimise. Once a trial has succeeded, only `target` and `take` can be changed.'),
  constraints: z
    .array(constraintSchema)
    .max(LIMITS.constraints)
    .optional()
    .describe('Limits on metrics. A trial that breaks one is never best. Fixed once a trial has succeeded.'),
  maxTrials: z
    .int()
    .min(1)
    .max(LIMITS.trials)
    .optional()
    .describe("The budget, failed and pruned trials included. Needed unless `timeout` is set; a grid's is its size."),
  timeout: duration
    .optional()
    .describe(
      'Stops the job after this long (`90s`, `1h30m`, `2d`, or seconds) and keeps the results. `auto` then weighs what trials cost.',
    ),
  initialTrials: z
    .array(
      z.strictObject({
        params: jsonObject.describe(
          'Values by parameter name, which may lie outside the space. Missing ones are suggested.',
        ),
      }),
    )
    .max(LIMITS.initialTrials)
    .optional()
    .describe(
      'Points to run first. The first is the baseline. Once a trial has succeeded, entries can only be appended, or changed with the space.',
    ),
  pruning: pruningSchema.optional(),
});

export const specSchema = searchSpecSchema.extend({
  space: spaceSchema.describe('The parameters to tune. Once a trial has succeeded, none can be removed or renamed.'),
  learnSpace: z
    .boolean()
    .optional()
    .describe(
      'Lets trials ask for parameters that `space` does not declare, and so lets it be empty. Fixed once a trial has succeeded.',
    ),
  parallelism: z.int().min(1).max(LIMITS.parallelism).default(1).describe('How many trials run at once.'),
  patience: z
    .int()
    .min(1)
    .max(LIMITS.trials)
    .optional()
    .describe('Ends the job after this many finished trials without a new best.'),
  maxFailedTrials: z
    .int()
    .min(0)
    .max(LIMITS.trials)
    .optional()
    .describe(
      'The job fails once more trials than this have failed. If unset, it fails when its first ten all fail, or when its script cannot start and no trial has succeeded.',
    ),
  suspend: z.boolean().default(false).describe('Starts nothing new. Running trials finish.'),
  warmStart: z
    .array(warmStartSchema)
    .max(LIMITS.warmStarts)
    .optional()
    .describe('Earlier jobs whose results inform the search, and are never best. Fixed once a trial has succeeded.'),
  validation: validationSchema
    .optional()
    .describe('How each trial should split its data, and how often it runs. Fixed once a trial has succeeded.'),
  refit: z
    .boolean()
    .default(false)
    .describe('One last run with the best parameters, outside the budget, to train and save the final model.'),
  mlflow: z
    .strictObject({ experiment: z.string().min(1).max(256).describe('The experiment to log to. Created if missing.') })
    .optional()
    .describe("Logs the job to the installation's MLflow server: a parent run, with a nested run per trial."),
  ttlSecondsAfterFinished: z
    .int()
    .min(0)
    .max(LIMITS.int32)
    .optional()
    .describe('Deletes the job, with its results, this long after it finishes.'),
  workspace: workspaceSchema
    .optional()
    .describe("Where the job's files are: what was uploaded, and each trial's folder, which `TRIAL_DIR` names."),
  trial: trialSpecSchema.describe('What one trial runs.'),
  steering: steeringSchema.optional().describe('What `parzen add`, `rerun` and `stop` have asked for.'),
});

export type Objective = z.output<typeof objectiveSchema>;
export type Constraint = z.output<typeof constraintSchema>;
export type WarmStartEntry = z.output<typeof warmStartSchema>;
export type SearchSpec = z.output<typeof searchSpecSchema>;
export type Spec = z.output<typeof specSchema>;

/** The metrics that every trial must report, objectives first. */
export function requiredMetrics({
  objectives,
  constraints = [],
}: Pick<SearchSpec, 'objectives' | 'constraints'>): string[] {
  return [...new Set([...objectives, ...constraints].map(({ metric }) => metric))];
}
