export type FieldPath = readonly (string | number)[];

/** What an error's message says, as a code and its fields, so that Python can say it in its own words. */
export interface Details {
  code: string;
  [field: string]: unknown;
}

/** One thing wrong with a manifest. */
export interface Problem {
  path: FieldPath;
  /** The name of the list item concerned, such as a parameter's. */
  subject?: string | undefined;
  message: string;
  /** Present if the message names a field or a type that is spelt otherwise in Python. */
  details?: Details;
}

/** A rule that the API server and Parzen both enforce, written in their two languages side by side. */
export interface Rule<T> {
  cel: string;
  holds: (value: T) => boolean;
  message: string;
  /** The problem's `details`. They gain the field `got`. */
  details?: Details;
  /** The child field to blame. */
  field?: string;
  /** The offending value, for the message. */
  got?: (value: T) => string | number | undefined;
}

export function brokenRules<T>(rules: readonly Rule<T>[], value: T, path: FieldPath, subject?: string): Problem[] {
  return rules
    .filter((rule) => !rule.holds(value))
    .map(({ field, message, details, got }) => {
      const actual = got?.(value);
      return {
        path: field ? [...path, field] : path,
        subject,
        message: actual === undefined ? message : `${message}, got ${actual}`,
        ...(details && { details: { ...details, got: actual } }),
      };
    });
}

export function firstRepeat(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name).size);
}

/** `spec.space[1] (lr): a log scale needs min > 0, got 0` */
export function formatProblem({ path, subject, message }: Problem): string {
  const field = path.map((key, i) => (typeof key === 'number' ? `[${key}]` : i ? `.${key}` : key)).join('');
  return field ? `${field}${subject ? ` (${subject})` : ''}: ${message}` : message;
}

export class InvalidSpecError extends Error {
  override readonly name = 'InvalidSpecError';
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    super(problems.map(formatProblem).join('\n'));
    this.problems = problems;
  }
}
