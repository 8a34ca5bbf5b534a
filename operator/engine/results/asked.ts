/** Reads what a trial of a job with `learnSpace` says of the parameters that it used. */
import { z } from 'zod';
import { isRecord } from '../../api/json.ts';
import { spaceProblems } from '../../api/rules/space-rules.ts';
import { jsonValue } from '../../api/schema/fields.ts';
import { parseShape } from '../../api/schema/parse.ts';
import { formatProblem, type Problem } from '../../api/schema/rule.ts';
import { rangeSchema } from '../../api/space/learned.ts';
import { parameterSchema } from '../../api/space/space.ts';
import type { Asked } from '../../search/learning/learn.ts';
import type { Exit } from '../state/attempt.ts';
import { parsePythonJson } from './result-file.ts';

const reportSchema = z.object({
  /** Each entry is a name, its value, and the place of its range in `ranges`. */
  asked: z.array(z.tuple([parameterSchema.shape.name, jsonValue, z.int().min(0)])).default([]),
  ranges: z.array(rangeSchema).default([]),
  unused: z.array(z.string()).default([]),
});

/** How a trial's parameters differ from those that were planned for it. */
export interface Usage {
  asked: Asked[];
  unused: string[];
}

function describe([first]: Problem[]): { problem: string } | undefined {
  return first && { problem: formatProblem(first) };
}

/** Reads the keys `asked`, `ranges` and `unused` of a result. */
export function parseUsage(result: Record<string, unknown>): Usage | { problem: string } {
  const { value: report, problems } = parseShape(reportSchema, result, []);
  if (!report) return describe(problems) ?? { problem: '' };
  const asked: Asked[] = [];
  for (const [name, value, index] of report.asked) {
    const range = report.ranges[index];
    if (!range) return { problem: `asked (${name}): ranges has no entry ${index}` };
    asked.push({ name, value, range });
  }
  const space = asked.map(({ name, range }) => ({ name, ...range }));
  return describe(spaceProblems(space, ['asked'])) ?? { asked, unused: report.unused };
}

/** A result that is no JSON object says nothing, and its trial is taken to have used what was planned. */
export function usageIn({ result, resultCutAt }: Exit): Usage | { problem: string } {
  const json = parsePythonJson(result);
  if (resultCutAt !== undefined && json === undefined) return { problem: `it was cut at ${resultCutAt} bytes` };
  return parseUsage(isRecord(json) ? json : {});
}
