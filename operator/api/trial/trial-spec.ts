import { z } from 'zod';
import { LIMITS } from '../limits.ts';
import { duration, jsonObject, metricName } from '../schema/fields.ts';
import { FLAG_STYLES } from './flags.ts';
import { profileSchema, resourceSchema } from './resource/fields.ts';

const words = z.array(z.string().max(LIMITS.text)).max(LIMITS.arguments);

const variableSchema = z.strictObject({
  name: z.string().min(1).max(256).describe("The variable's name."),
  value: z.string().max(LIMITS.text).optional().describe('Its value, with `$(params.NAME)` replaced.'),
  valueFrom: jsonObject.optional().describe('A Secret, ConfigMap or field to read the value from, as in a pod.'),
});

const PATTERNS = LIMITS.objectives + LIMITS.constraints + 20;

export const trialSpecSchema = z.strictObject({
  image: z.string().min(1).max(1024).optional().describe('The image that trains and scores one model.'),
  imagePullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']).optional().describe('As in a pod.'),
  command: words
    .optional()
    .describe('The program and its arguments. `$(params.NAME)` becomes a value, and `$(params)` all of them as flags.'),
  args: words.optional().describe('Further arguments, with the same substitutions as `command`.'),
  flagStyle: z
    .enum(FLAG_STYLES)
    .optional()
    .describe('How `$(params)` is spelled: by default `plain`, as `--NAME=VALUE`, or as argparse or Hydra expects.'),
  config: jsonObject
    .optional()
    .describe('Fixed settings for the file that `$(trial.config)` names. The parameters are set into them.'),
  configFloats: z
    .array(z.string().max(LIMITS.metricPattern))
    .max(LIMITS.choiceValues)
    .optional()
    .describe('The dotted paths of the whole numbers in `config` that are floats, such as `optim.momentum`.'),
  env: z.array(variableSchema).max(LIMITS.variables).optional().describe('Environment variables, as in a pod.'),
  resources: jsonObject.optional().describe('Requests and limits, as in a pod.'),
  template: jsonObject
    .optional()
    .describe('A full pod template. The fields above fill in its container named `trial`, or else its first.'),
  resource: resourceSchema
    .optional()
    .describe('A whole manifest, such as a JobSet, to create for each attempt in place of a pod.'),
  resourceProfile: profileSchema
    .optional()
    .describe("How to follow a `resource` whose kind has no preset. Each field that is set replaces a preset's."),
  timeout: duration.optional().describe("Fails an attempt that runs longer, counted from its container's start."),
  retries: z.int().min(0).max(LIMITS.retries).default(0).describe('How often a trial that fails by itself runs again.'),
  reuse: z
    .boolean()
    .optional()
    .describe("Starts the command once for each slot, and gives it trial after trial. It must call a helper's `run`."),
  keepPods: z
    .enum(['none', 'failed', 'all'])
    .default('failed')
    .describe(
      'Which ended pods stay for inspection. `failed` keeps the newest ten that failed, and those of the best trial and the refit.',
    ),
  metricsFile: z
    .string()
    .min(1)
    .max(1024)
    .optional()
    .describe(
      'A file or folder to read the metrics from, in place of the log: text, JSON lines, CSV or TensorBoard events. It may start with `$(TRIAL_DIR)`.',
    ),
  metricPatterns: z
    .record(metricName, z.string().min(1).max(LIMITS.metricPattern))
    .refine((patterns) => Object.keys(patterns).length <= PATTERNS, `may hold ${PATTERNS} patterns at most`)
    .meta({ maxProperties: PATTERNS })
    .optional()
    .describe(
      'For each metric name, an RE2 expression whose first group is the value in a line of the log. Or `last`, `min` or `max`, to find the metric by its name and record that value.',
    ),
  stepPattern: z
    .string()
    .min(1)
    .max(LIMITS.metricPattern)
    .optional()
    .describe('An RE2 expression whose first group is the step of the values on its line, and on the lines after it.'),
});

export type TrialSpec = z.output<typeof trialSpecSchema>;
