/** What a person asks of a job besides its manifest. The commands write it, and applying the manifest leaves it alone. */
import { z } from 'zod';
import { canonicalJson } from '../json.ts';
import { LIMITS } from '../limits.ts';
import { jsonObject } from '../schema/fields.ts';

const addedTrialSchema = z.strictObject({
  params: jsonObject.describe('Values by parameter name, which may lie outside the space. Missing ones are suggested.'),
  metrics: z
    .record(z.string(), z.number())
    .optional()
    .describe('A result that was measured elsewhere. The trial is then recorded, and does not run.'),
});

export const steeringSchema = z.strictObject({
  add: z
    .array(addedTrialSchema)
    .max(LIMITS.steering)
    .optional()
    .describe('Trials to run next, outside the budget, even if the job has ended. Entries cannot be removed.'),
  stop: z
    .array(z.int().min(0))
    .max(LIMITS.steering)
    .optional()
    .describe('The numbers of trials to end. They count as pruned.'),
  retry: z.int().min(0).optional().describe('Raise this to let a job with no successful trial start over.'),
});

export type Steering = z.output<typeof steeringSchema>;
export type AddedTrial = z.output<typeof addedTrialSchema>;

/** The entries that `others` lacks, wherever they stand. An entry that is repeated must be there as often. */
export function entriesNotIn(others: readonly AddedTrial[] = [], entries: readonly AddedTrial[] = []): AddedTrial[] {
  const unmatched = Map.groupBy(others, (entry) => canonicalJson(entry));
  return entries.filter((entry) => !unmatched.get(canonicalJson(entry))?.pop());
}

/** Adds requests to a job's steering: `add` and `stop` are appended, and `retry` is added to the count. */
export function steered(before: Steering | undefined, { add, stop, retry }: Steering): Steering {
  return {
    ...before,
    ...(add && { add: [...(before?.add ?? []), ...add] }),
    ...(stop && { stop: [...new Set([...(before?.stop ?? []), ...stop])] }),
    ...(retry && { retry: (before?.retry ?? 0) + retry }),
  };
}
