/** A space that a job learns from its trials, with `learnSpace`. docs/reference/learned-spaces.md describes it. */
import { z } from 'zod';
import { LIMITS } from '../limits.ts';
import { parameterSchema, type Params, type Space } from './space.ts';

/** What a trial says of the values that it asked for a parameter. */
export const rangeSchema = parameterSchema.pick({
  type: true,
  min: true,
  max: true,
  log: true,
  step: true,
  values: true,
  floats: true,
  ordered: true,
});

const learnedParameterSchema = parameterSchema.extend({
  trials: z
    .int()
    .optional()
    .describe('How many trials in a row have asked for this range. It counts no further than 8.'),
  varies: z
    .boolean()
    .optional()
    .describe('Whether trials ask for different ranges. The range here then covers all of them.'),
});

export const learnedSpaceSchema = z.array(learnedParameterSchema).max(LIMITS.parameters);

export const boundsSchema = z
  .record(z.string(), z.array(z.number()))
  .meta({ 'x-kubernetes-map-type': 'atomic' })
  .describe('With `learnSpace`, the [min, max] that it asked for, for each number whose range varies.');

export type Range = z.output<typeof rangeSchema>;
export type LearnedParameter = z.output<typeof learnedParameterSchema>;
export type Bounds = z.output<typeof boundsSchema>;

/** The space that a job has found so far, and then those declared parameters that it does not have yet. */
export function foundSpace(declared: Space, found: readonly LearnedParameter[] = []): LearnedParameter[] {
  const names = new Set(found.map(({ name }) => name));
  return [...found, ...declared.filter(({ name }) => !names.has(name))];
}

/** The ranges within which a trial's values were suggested, as `TRIAL_SPACE` has them. A given value has none. */
export function plannedRanges(
  space: readonly LearnedParameter[],
  params: Params,
  given: Params = {},
): LearnedParameter[] {
  return space
    .filter(({ name }) => Object.hasOwn(params, name) && !Object.hasOwn(given, name))
    .map(({ when, trials, ...range }) => range);
}
