import { z } from 'zod';
import type { Json } from '../json.ts';
import { LIMITS } from '../limits.ts';
import { jsonValue } from '../schema/fields.ts';

/** What a parameter's name is made of, as the inside of a character class that JavaScript and Go read alike. */
export const NAME_CHARACTERS = String.raw`\p{L}\p{M}\p{N}_.-`;

export const parameterSchema = z.strictObject({
  name: z
    .string()
    .max(LIMITS.parameterName)
    .regex(new RegExp(`^[${NAME_CHARACTERS}]+$`, 'u'), 'may hold only letters, digits, "_", "-" and "."')
    .describe('The name under which a trial receives the value: letters and digits of any script, `_`, `-` and `.`.'),
  type: z.enum(['float', 'int', 'choice']).describe('A real number, a whole number, or one of `values`.'),
  min: z
    .number()
    .optional()
    .describe('The lowest value. A real value, never a logarithm. A float with no `step` is suggested only above it.'),
  max: z
    .number()
    .optional()
    .describe('The highest value. A real value, never a logarithm. A float with no `step` is suggested only below it.'),
  log: z
    .boolean()
    .optional()
    .describe(
      'Search on a logarithmic scale. With `step`, the values stay evenly spaced, and small ones are likelier.',
    ),
  step: z.number().optional().describe('The distance between values, counted from `min`, or from 0 without one.'),
  mean: z
    .number()
    .optional()
    .describe('The centre of a normal prior (log-normal with `log`), truncated to the bounds where given.'),
  stddev: z.number().optional().describe("The prior's standard deviation; with `log`, in natural-log units."),
  values: z
    .array(jsonValue)
    .min(1)
    .max(LIMITS.choiceValues)
    .optional()
    .describe('The options of a choice: any distinct JSON values.'),
  weights: z
    .array(z.number().min(0))
    .max(LIMITS.choiceValues)
    .optional()
    .describe('The prior weight of each of `values`. A value of weight 0 is never suggested.'),
  ordered: z
    .boolean()
    .optional()
    .describe('Whether neighbouring `values` behave alike. By default, true when all are numbers.'),
  floats: z
    .array(z.number())
    .max(LIMITS.choiceValues)
    .optional()
    .describe(
      'The numbers in `values` that are floats. The other whole numbers are then ints, even beside a fraction.',
    ),
  flag: z
    .string()
    .max(LIMITS.parameterName)
    .regex(/^[^\s=]+$/, 'may hold no space and no "="')
    .optional()
    .describe('What `$(params)` calls the parameter, such as `-b`, `--no-amp` or `+optim.lr`. By default, its name.'),
  backfill: jsonValue
    .optional()
    .describe('For a parameter that is added to a job, the value that its earlier trials had. They then still apply.'),
  when: z
    .record(z.string(), z.array(jsonValue).min(1).max(LIMITS.choiceValues))
    .refine((when) => Object.keys(when).length <= LIMITS.conditions, `may name ${LIMITS.conditions} parameters at most`)
    .meta({ maxProperties: LIMITS.conditions })
    .optional()
    .describe('Makes the parameter active only if each named earlier parameter is active and has one of these values.'),
});

/** A job's space may be empty, if the job learns it. */
export const spaceSchema = z.array(parameterSchema).max(LIMITS.parameters);

export type Parameter = z.output<typeof parameterSchema>;
export type Space = Parameter[];
/** A point of a space. Inactive parameters are absent. */
export type Params = Record<string, Json>;
