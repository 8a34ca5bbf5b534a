import { z } from 'zod';
import { isRecord } from '../api/json.ts';
import { LIMITS } from '../api/limits.ts';
import { parseSearchSpec } from '../api/rules/spec-rules.ts';
import { jsonObject } from '../api/schema/fields.ts';
import { parseShape, type Parsed } from '../api/schema/parse.ts';
import { InvalidSpecError, type FieldPath } from '../api/schema/rule.ts';
import type { SearchSpec, searchSpecSchema } from '../api/spec/spec.ts';
import { STATES } from '../api/status/status.ts';
import type { Observation, PastJob } from './search.ts';
import { unsatisfiedProblems } from './space/allowed-point.ts';

type SearchFields = z.input<typeof searchSpecSchema>;

/** An earlier study's `trials`, or a job's, with the space and the goals that they ran under. */
export interface PastStudy extends Pick<SearchFields, 'space' | 'objectives' | 'constraints'> {
  trials: readonly Observation[];
}

/** The search fields of a TuningJob's `spec`. */
export interface StudyOptions extends SearchFields {
  /** Earlier results that inform the search, and are never best. */
  warmStart?: readonly PastStudy[] | undefined;
}

const pastTrialSchema = z.object({
  number: z.int().min(0),
  params: jsonObject,
  state: z.enum(STATES),
  metrics: z.record(z.string(), z.number()).optional(),
});

const warmStartSchema = z.array(z.looseObject({ trials: z.array(pastTrialSchema) })).max(LIMITS.warmStarts);

function valid<T>({ value, problems }: Parsed<T>, root: FieldPath = []): T {
  if (value !== undefined && problems.length === 0) return value;
  throw new InvalidSpecError(problems.map((problem) => ({ ...problem, path: [...root, ...problem.path] })));
}

export function parseStudyOptions(options: unknown): { spec: SearchSpec; warmStart: PastJob[] } {
  if (!isRecord(options)) throw new InvalidSpecError([{ path: [], message: 'a Study needs options with a space' }]);
  const { warmStart, ...fields } = options;
  const spec = structuredClone(valid(parseSearchSpec(fields)));
  valid({ value: spec, problems: unsatisfiedProblems(spec, []) });
  const past = valid(parseShape(warmStartSchema, warmStart ?? [], ['warmStart']));
  return {
    spec,
    warmStart: past.map(({ space, objectives, constraints, trials }, i) => ({
      spec: valid(parseSearchSpec({ space, objectives, constraints }), ['warmStart', i]),
      trials,
    })),
  };
}
