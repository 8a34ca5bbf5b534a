/** Parses with zod, and turns its errors into messages for a person. */
import { z } from 'zod';
import { isRecord } from '../json.ts';
import { closest, closestHint } from './closest-hint.ts';
import { jsonValue } from './fields.ts';
import type { FieldPath, Problem } from './rule.ts';

export interface Parsed<T> {
  /** Present whenever the shape is right, even if rules are broken. */
  value?: T | undefined;
  problems: Problem[];
}

export function unwrap(schema: z.core.$ZodType | undefined): z.core.$ZodType | undefined {
  const isWrapper =
    schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodNullable;
  return isWrapper ? unwrap(schema.unwrap()) : schema;
}

function fieldsOf(schema: z.core.$ZodType | undefined): Record<string, z.core.$ZodType> {
  const inner = unwrap(schema);
  return inner instanceof z.ZodObject ? inner.shape : {};
}

function childOf(schema: z.core.$ZodType | undefined, key: string | number): z.core.$ZodType | undefined {
  const inner = unwrap(schema);
  return inner instanceof z.ZodArray ? inner.element : fieldsOf(inner)[key];
}

/** Drops `field: null` and `field:` with nothing after it, as the API server does, unless null is a value of that field. */
function withoutNullFields(schema: z.core.$ZodType | undefined, value: unknown): unknown {
  const inner = unwrap(schema);
  if (inner instanceof z.ZodArray && Array.isArray(value)) {
    return value.map((item) => withoutNullFields(inner.element, item));
  }
  if (!(inner instanceof z.ZodObject || inner instanceof z.ZodRecord) || !isRecord(value)) return value;
  const entries = Object.entries(value).filter(
    ([key, child]) => child !== null || unwrap(childOf(inner, key)) === jsonValue,
  );
  return Object.fromEntries(entries.map(([key, child]) => [key, withoutNullFields(childOf(inner, key), child)]));
}

/** Drops the fields that a schema does not know. */
export function withoutUnknownFields(schema: z.core.$ZodType | undefined, value: unknown): unknown {
  const inner = unwrap(schema);
  if (inner instanceof z.ZodArray && Array.isArray(value))
    return value.map((item) => withoutUnknownFields(inner.element, item));
  if (!(inner instanceof z.ZodObject) || !isRecord(value)) return value;
  const known = Object.entries(fieldsOf(inner)).filter(([key]) => key in value);
  return Object.fromEntries(known.map(([key, field]) => [key, withoutUnknownFields(field, value[key])]));
}

/** What Optuna, Hyperopt, Ray Tune, Katib, scikit-learn and W&B call our fields, in lower case and without `_`. */
const OTHER_TOOLS_NAMES = new Map(
  Object.entries({
    min: 'low lower lowerbound minvalue minimum',
    max: 'high upper upperbound maxvalue maximum',
    step: 'q',
    mean: 'mu',
    stddev: 'sigma std sd',
    values: 'choices categories options list',
    type: 'parametertype distribution',
    space: 'parameters params searchspace paramspace paramdistributions',
    maxTrials: 'ntrials numtrials trials maxevals numsamples maxtrialcount niter runcap',
    maxFailedTrials: 'maxfailedtrialcount maxfailures',
    parallelism: 'njobs paralleltrialcount maxconcurrenttrials concurrency',
    timeout: 'timebudgets',
    algorithm: 'algo sampler searchalg method',
    pruning: 'pruner scheduler earlystopping earlyterminate',
    seed: 'randomstate randomseed rstate',
    initialTrials: 'pointstoevaluate',
    objectives: 'metric direction mode',
    direction: 'mode goal type',
    metric: 'name objectivemetricname',
  })
    .flatMap(([ours, theirs]) => theirs.split(' ').map((name) => ({ name, ours })))
    .map(({ name }, _, all) => [name, all.filter((each) => each.name === name).map(({ ours }) => ours)]),
);

const KINDS: Record<string, string> = {
  string: 'text',
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map',
  record: 'a map',
};

function shown(value: unknown): string {
  if (typeof value === 'object' && value) return Array.isArray(value) ? 'a list' : 'a map';
  return typeof value === 'string' ? JSON.stringify(value.slice(0, 80)) : String(value);
}

function typeHint(expected: string, input: unknown): string {
  if (typeof input === 'string') {
    if (expected === 'array') return `: write ${JSON.stringify(input.slice(0, 200).trim().split(/,?\s+/))}`;
    return expected === 'object' && /^\w+:\S/.test(input) ? ': a space is missing after the colon' : '';
  }
  if (expected !== 'string') return '';
  if (isRecord(input)) return ': quote it, and for a parameter write $(params.NAME)';
  if (typeof input === 'boolean') return ': quote it, since YAML reads y, n, yes, no, on and off as booleans';
  return typeof input === 'number' ? ': quote it' : '';
}

function sizeMessage(bound: string, limit: number | bigint, origin: string, input: unknown): string {
  if (Array.isArray(input)) return `needs ${bound} ${limit} ${limit === 1 ? 'entry' : 'entries'}, got ${input.length}`;
  if (origin === 'string') return `needs ${bound} ${limit} characters, got ${String(input).length}`;
  return `must be ${bound} ${limit}, got ${shown(input)}`;
}

function messageOf(issue: z.core.$ZodIssue): string {
  const { input } = issue;
  if (input === undefined) return 'is required';
  switch (issue.code) {
    case 'invalid_type': {
      const hint = typeHint(issue.expected, input);
      return `must be ${KINDS[issue.expected] ?? issue.expected}, got ${shown(input)}${hint}`;
    }
    case 'invalid_value': {
      const options = issue.values.map(String);
      const hint = typeof input === 'string' ? closestHint(input, options) : '';
      return `must be ${options.length > 1 ? 'one of ' : ''}${options.join(', ')}, got ${shown(input)}${hint}`;
    }
    case 'too_big':
      return sizeMessage('at most', issue.maximum, issue.origin, input);
    case 'too_small':
      return sizeMessage('at least', issue.minimum, issue.origin, input);
    default:
      return `${issue.message}, got ${shown(input)}`;
  }
}

/** The name of the innermost named list item on a path. */
function subjectAt(value: unknown, path: FieldPath): string | undefined {
  let subject: string | undefined;
  for (const key of path) {
    value = Array.isArray(value) ? (value[Number(key)] as unknown) : isRecord(value) ? value[key] : undefined;
    if (typeof key === 'number' && isRecord(value) && typeof value.name === 'string') subject = value.name.slice(0, 80);
  }
  return subject;
}

export function parseShape<S extends z.ZodType>(schema: S, input: unknown, root: FieldPath): Parsed<z.output<S>> {
  const result = schema.safeParse(withoutNullFields(schema, input), { reportInput: true });
  if (result.success) return { value: result.data, problems: [] };
  const problems = result.error.issues.flatMap((issue): Problem[] => {
    const inner = issue.path.map((key) => (typeof key === 'number' ? key : String(key)));
    const path = [...root, ...inner];
    const subject = subjectAt(input, inner);
    if (issue.code === 'invalid_type' && issue.input !== undefined) {
      const details = { code: 'WrongType', expected: issue.expected, got: issue.input };
      return [{ path, subject, message: messageOf(issue), details }];
    }
    if (issue.code !== 'unrecognized_keys') return [{ path, subject, message: messageOf(issue) }];
    const known = Object.keys(fieldsOf(inner.reduce<z.core.$ZodType | undefined>(childOf, schema)));
    return issue.keys.map((key) => {
      const ours = OTHER_TOOLS_NAMES.get(key.toLowerCase().replace(/[-_]/g, ''))?.find((name) => known.includes(name));
      const hint = closestHint(ours ?? key, known) || `; the fields here are ${known.join(', ')}`;
      const details = { code: 'UnknownField', known, closest: closest(ours ?? key, known) };
      return { path: [...path, key], subject, message: `unknown field${hint}`, details };
    });
  });
  return { problems };
}
