import { z } from 'zod';
import { isRecord, own } from '../../operator/api/json.ts';
import { parseShape, unwrap } from '../../operator/api/schema/parse.ts';
import { formatProblem, type FieldPath, type Problem } from '../../operator/api/schema/rule.ts';
import { oneLine } from '../../operator/api/text.ts';
import { InputError } from '../errors.ts';
import type { SourceDocument } from '../manifest/documents.ts';
import { describeProblems } from '../manifest/jobs.ts';

/** Collects the settings of one Experiment that the conversion drops or changes, each with the path of its field. */
export class Notes {
  readonly #document: SourceDocument;
  readonly #problems: Problem[] = [];

  constructor(document: SourceDocument) {
    this.#document = document;
  }

  /** Adds a note about a field. `path` is relative to `spec`, here and in `refuse`. */
  add(path: FieldPath, message: string): void {
    this.#problems.push({ path: ['spec', ...path], message });
  }

  /** Adds a note about the Experiment as a whole. */
  addOfWhole(message: string): void {
    this.#problems.push({ path: [], message });
  }

  refuse(path: FieldPath, message: string): never {
    throw new InputError(describeProblems(this.#document, [{ path: ['spec', ...path], message }]));
  }

  check<S extends z.ZodType>(schema: S, input: unknown, root: FieldPath): z.output<S> {
    const { value, problems } = parseShape(schema, input, root);
    if (value === undefined) throw new InputError(describeProblems(this.#document, problems));
    return value;
  }

  /** Like `check`, and also adds a note for each field that the schema lets through without knowing it. */
  parse<S extends z.ZodType>(schema: S, input: unknown, root: FieldPath): z.output<S> {
    const value = this.check(schema, input, root);
    this.#addUnknown(schema, value, root);
    return value;
  }

  lines(): string[] {
    return this.#problems.map((problem) =>
      oneLine(`${this.#document.locate(problem.path)}: ${formatProblem(problem)}`),
    );
  }

  #addUnknown(schema: z.core.$ZodType | undefined, value: unknown, path: FieldPath): void {
    const inner = unwrap(schema);
    if (inner instanceof z.ZodArray && Array.isArray(value)) {
      for (const [index, item] of value.entries()) this.#addUnknown(inner.element, item, [...path, index]);
    }
    if (!(inner instanceof z.ZodObject) || !isRecord(value)) return;
    for (const [key, child] of Object.entries(value)) {
      const field = own(inner.shape as z.core.$ZodShape, key);
      if (field) this.#addUnknown(field, child, [...path, key]);
      else this.#problems.push({ path: [...path, key], message: 'left out, since Parzen has no such setting' });
    }
  }
}
