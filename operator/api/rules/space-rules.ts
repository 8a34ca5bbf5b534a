import { canonicalJson, jsonBytes, numbersIn, own } from '../json.ts';
import { LIMITS } from '../limits.ts';
import { closestHint } from '../schema/closest-hint.ts';
import { brokenRules, firstRepeat, type FieldPath, type Problem, type Rule } from '../schema/rule.ts';
import { outsideValues, spaceHolding } from '../space/given.ts';
import type { Parameter, Params, Space } from '../space/space.ts';
import { stepOf, valueProblem, widestPointBytes } from '../space/values.ts';

const NUMERIC_FIELDS = ['min', 'max', 'log', 'step', 'mean', 'stddev'] as const;

const wholeNumberRule = (field: 'min' | 'max' | 'step'): Rule<Parameter> => ({
  cel: `self.type != 'int' || !has(self.${field}) || (self.${field} > -9007199254740992.0 && self.${field} < 9007199254740992.0 && double(int(self.${field})) == double(self.${field}))`,
  holds: (p) => p.type !== 'int' || Number.isSafeInteger(p[field] ?? 0),
  message: `an int needs a whole ${field} below 2^53 (or use type: float)`,
  details: { code: 'NotWhole', field },
  got: (p) => p[field],
});

const logRule = (field: 'min' | 'max' | 'mean'): Rule<Parameter> => ({
  cel: `!has(self.log) || !self.log || !has(self.${field}) || self.${field} > 0.0`,
  holds: (p) => !p.log || (p[field] ?? 1) > 0,
  message: `a log scale needs ${field} > 0`,
  details: { code: 'LogNeedsPositive', field },
  got: (p) => p[field],
});

const positiveRule = (field: 'step' | 'stddev'): Rule<Parameter> => ({
  cel: `!has(self.${field}) || self.${field} > 0.0`,
  holds: (p) => (p[field] ?? 1) > 0,
  message: `${field} must be above 0`,
  got: (p) => p[field],
});

export const parameterRules: Rule<Parameter>[] = [
  {
    cel: "self.name != '__proto__'",
    holds: (p) => p.name !== '__proto__',
    message: 'this name is reserved: rename it',
  },
  {
    cel: `self.type != 'choice' || !(${NUMERIC_FIELDS.map((field) => `has(self.${field})`).join(' || ')})`,
    holds: (p) => p.type !== 'choice' || NUMERIC_FIELDS.every((field) => p[field] === undefined),
    message: 'a choice takes no min, max, log, step, mean or stddev: remove them, or use type float or int',
  },
  {
    cel: "self.type == 'choice' || !(has(self.weights) || has(self.ordered))",
    holds: (p) => p.type === 'choice' || (p.weights === undefined && p.ordered === undefined),
    message: 'weights and ordered need type: choice',
  },
  {
    cel: "self.type == 'choice' || has(self.mean) || (has(self.min) && has(self.max))",
    holds: (p) => p.type === 'choice' || p.mean !== undefined || (p.min !== undefined && p.max !== undefined),
    message: 'a number needs min and max, or mean and stddev',
  },
  {
    cel: 'has(self.mean) == has(self.stddev)',
    holds: (p) => (p.mean === undefined) === (p.stddev === undefined),
    message: 'a prior needs both mean and stddev',
  },
  {
    cel: '!has(self.min) || !has(self.max) || self.min <= self.max',
    holds: (p) => (p.min ?? -Infinity) <= (p.max ?? Infinity),
    message: 'min must not be above max',
    details: { code: 'MinAboveMax' },
    got: (p) => `${p.min ?? ''} and ${p.max ?? ''}`,
  },
  {
    cel: '!has(self.log) || !self.log || has(self.min) || !has(self.step) || !has(self.max) || self.step <= self.max',
    holds: (p) => !p.log || p.min !== undefined || (p.step ?? 0) <= (p.max ?? Infinity),
    message: 'with no min, a log scale starts at one step, which is above max: set min, or lower step',
    details: { code: 'StepAboveMax' },
  },
  ...(['min', 'max', 'mean'] as const).map(logRule),
  ...(['step', 'stddev'] as const).map(positiveRule),
  ...(['min', 'max', 'step'] as const).map(wholeNumberRule),
];

export const spaceRules: Rule<Space>[] = [
  {
    cel: 'self.all(p, self.exists_one(q, q.name == p.name))',
    holds: (space) => firstRepeat(space.map((p) => p.name)) === undefined,
    message: 'each parameter needs its own name',
    got: (space) => `${firstRepeat(space.map((p) => p.name)) ?? ''} twice`,
  },
];

/** Checks a choice's `values`, `weights` and `floats`. This is no CEL rule, since `values` holds arbitrary JSON. */
function choiceProblem({ type, values, weights, floats }: Parameter): string | undefined {
  if (type !== 'choice') return (values ?? floats) && `${values ? 'values' : 'floats'} needs type: choice`;
  if (!values) return 'a choice needs values';
  const repeat = firstRepeat(values.map(canonicalJson));
  if (repeat !== undefined) return `values holds ${repeat} twice: list it once, and use weights to favour it`;
  const numbers = new Set(floats && numbersIn(values));
  const stray = floats?.find((number) => !numbers.has(number));
  if (stray !== undefined) return `floats lists ${stray}, which is not among the values: remove it, or add it there`;
  if (weights && weights.length !== values.length) {
    return `weights needs one number for each of the ${values.length} values, got ${weights.length}`;
  }
  return weights?.every((weight) => weight === 0) ? 'at least one weight must be above 0' : undefined;
}

function conditionProblems({ when = {} }: Parameter, earlier: Space): string[] {
  return Object.entries(when).flatMap(([name, values]) => {
    const parent = earlier.find((candidate) => candidate.name === name);
    if (!parent) {
      const names = earlier.map((candidate) => candidate.name);
      return [`when names ${name}, which is not a parameter listed before this one${closestHint(name, names)}`];
    }
    if (parent.type === 'float' && stepOf(parent) === undefined) {
      return [`when names ${name}, a float with no step, which would never hit a listed value: give it a step`];
    }
    const problem = values.map((value) => valueProblem(parent, value)).find(Boolean);
    return problem ? [`when lists a value that ${name} never takes: ${problem}`] : [];
  });
}

export function spaceProblems(space: Space, path: FieldPath): Problem[] {
  const problems = space.flatMap((parameter, index) => {
    const where = { path: [...path, index], subject: parameter.name };
    const messages = [choiceProblem(parameter) ?? [], conditionProblems(parameter, space.slice(0, index))].flat();
    if (parameter.type !== 'choice' && !['undefined', 'number'].includes(typeof parameter.backfill))
      messages.push(`backfill must be a number, got ${JSON.stringify(parameter.backfill)}`);
    return [
      ...brokenRules(parameterRules, parameter, where.path, where.subject),
      ...messages.map((message) => ({ ...where, message })),
    ];
  });
  const bytes = widestPointBytes(space);
  if (bytes > LIMITS.pointBytes) {
    const message = `one trial's parameters could take ${bytes} bytes, and the limit is ${LIMITS.pointBytes}: use shorter values, such as file names`;
    problems.push({ path, message });
  }
  return [...problems, ...brokenRules(spaceRules, space, path)];
}

/** Text that was surely meant as a number, such as "0.1" or "0,1". */
const NUMBER_AS_TEXT = /^\s*[-+]?[.,]?\d[\d.,_]*(e[-+]?\d+)?\s*$/i;

/**
 * Checks a point that may leave parameters out, and whose values may lie outside the space. A given conditional
 * parameter needs its parents given too. Where the space is learned, only the trial can tell whether a value suits it.
 */
export function givenPointProblems(
  { space, learnSpace }: { space: Space; learnSpace?: boolean | undefined },
  params: Params,
  path: FieldPath,
): Problem[] {
  const outside = learnSpace ? [] : outsideValues(space, params);
  const bytes = outside.length > 0 ? widestPointBytes(spaceHolding(space, outside)) : jsonBytes(params);
  if (bytes > LIMITS.pointBytes)
    return [
      { path, message: `these values take ${bytes} bytes, and the limit is ${LIMITS.pointBytes}: use shorter ones` },
    ];
  return (learnSpace ? [] : Object.keys(params)).flatMap((name) => {
    const message = givenValueProblem(space, params, name);
    return message ? [{ path: [...path, name], message }] : [];
  });
}

function givenValueProblem(space: Space, params: Params, name: string): string | undefined {
  const parameter = space.find((candidate) => candidate.name === name);
  if (!parameter) {
    const names = space.map((candidate) => candidate.name);
    return `the space has no such parameter${closestHint(name, names)}`;
  }
  if (Object.keys(parameter.when ?? {}).some((parent) => !Object.hasOwn(params, parent))) {
    return `it is active only when ${JSON.stringify(parameter.when)}: give those values too, or leave it out`;
  }
  const value = own(params, name);
  const takesText = parameter.values?.some((option) => typeof option === 'string') ?? false;
  return !takesText && typeof value === 'string' && NUMBER_AS_TEXT.test(value)
    ? `${JSON.stringify(value)} is text: write it as a number, such as 0.5`
    : undefined;
}
