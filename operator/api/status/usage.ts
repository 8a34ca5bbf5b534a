import { z } from 'zod';

export const usageSchema = z.object({
  seconds: z.number().describe('How long they ran, added up. Time spent waiting is left out.'),
  cpuSeconds: z.number().describe("The CPUs that their pods requested, times the pods' seconds. 0 in a local job."),
  gpuSeconds: z.number().describe('The same for GPUs. In a local job, the GPUs that Parzen gave them.'),
  unmeasured: z
    .int()
    .optional()
    .describe('How many attempts are missing from these figures, wholly or in part. The true use is then higher.'),
});

export type Usage = z.output<typeof usageSchema>;

export const NO_USAGE: Usage = { seconds: 0, cpuSeconds: 0, gpuSeconds: 0 };

/** Adds usages. The seconds are rounded to thousandths, so that a sum stays short however many went into it. */
export function totalUsage(usages: Usage[]): Usage {
  const total = (field: keyof Usage): number =>
    Math.round(1000 * usages.reduce((sum, usage) => sum + (usage[field] ?? 0), 0)) / 1000;
  return {
    seconds: total('seconds'),
    cpuSeconds: total('cpuSeconds'),
    gpuSeconds: total('gpuSeconds'),
    unmeasured: total('unmeasured') || undefined,
  };
}
