import type { Spec } from './spec.ts';

/** The parts of a spec that decide how metrics are read. */
export type ReadingSpec = Pick<Spec, 'objectives' | 'constraints' | 'pruning' | 'validation'> & {
  trial: Pick<Spec['trial'], 'metricPatterns' | 'stepPattern' | 'metricsFile'>;
};

export function readingSpecOf({ objectives, constraints, pruning, validation, trial }: ReadingSpec): ReadingSpec {
  const { metricPatterns, stepPattern, metricsFile } = trial;
  return { objectives, constraints, pruning, validation, trial: { metricPatterns, stepPattern, metricsFile } };
}
