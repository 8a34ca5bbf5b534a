/** Turns Katib's `${trialParameters.NAME}` into Parzen's placeholders. */
import { isRecord, own } from '../../operator/api/json.ts';
import type { FieldPath } from '../../operator/api/schema/rule.ts';
import type { Experiment } from './experiment.ts';
import type { Notes } from './notes.ts';
import { parameterName } from './space.ts';

export const TRIAL_PATH = ['trialTemplate', 'trialSpec'];

const REFERENCE = /\$\{trialParameters\.([^}]*)\}/g;
const TRIAL_FIELD = /^\$\{trialSpec\.(\w+)(?:\[(.+)\])?\}$/;

/** The text that replaces each `${trialSpec.FIELD}`. */
export type TrialFields = Record<'Name' | 'Namespace' | 'Kind' | 'APIVersion', string | undefined>;

export interface JobMetadata {
  labels?: Record<string, string> | undefined;
  annotations?: Record<string, string> | undefined;
}

export class References {
  /**
   * The `trialSpec` fields that the template has referred to, and the word `parameter` if it has referred to any
   * parameter.
   */
  readonly used = new Set<string>();
  readonly #spec: Experiment['spec'];
  readonly #job: JobMetadata;
  readonly #fields: TrialFields;
  readonly #notes: Notes;

  constructor({ spec }: Experiment, job: JobMetadata, fields: TrialFields, notes: Notes) {
    this.#spec = spec;
    this.#job = job;
    this.#fields = fields;
    this.#notes = notes;
  }

  /** Replaces the references in every text of a value. `expands` says where Parzen fills in placeholders. */
  replace(value: unknown, path: FieldPath, expands: (path: FieldPath) => boolean): unknown {
    if (Array.isArray(value)) return value.map((item, index) => this.replace(item, [...path, index], expands));
    if (isRecord(value)) {
      const entries = Object.entries(value).map(([key, item]) => [key, this.replace(item, [...path, key], expands)]);
      return Object.fromEntries(entries);
    }
    if (typeof value !== 'string') return value;
    return value.replace(REFERENCE, (whole, name: string) => {
      const replacement = this.#resolve(name, path);
      if (!replacement.includes('$(') || expands(path)) return replacement;
      const message = `${whole} cannot be used here, since Parzen fills in only the command, args and env of the trial's container: use a fixed value`;
      return this.#notes.refuse(path, message);
    });
  }

  #resolve(name: string, path: FieldPath): string {
    const { reference } =
      this.#spec.trialTemplate.trialParameters.find((declared) => declared.name === name) ??
      this.#notes.refuse(path, `${name} is not among spec.trialTemplate.trialParameters`);
    if (this.#spec.parameters.some((parameter) => parameter.name === reference)) {
      this.used.add('parameter');
      return `$(params.${parameterName(reference)})`;
    }
    const [, field = '', key = ''] = TRIAL_FIELD.exec(reference) ?? [];
    this.used.add(field);
    if (field === 'Namespace' && !this.#fields.Namespace)
      this.#notes.refuse(path, `${name} refers to the namespace: set metadata.namespace on the Experiment`);
    const values = {
      ...this.#fields,
      Labels: own(this.#job.labels, key),
      Annotations: own(this.#job.annotations, key),
    };
    return (
      own(values, field) ??
      this.#notes.refuse(path, `${name} refers to ${reference}, which is neither a parameter nor a field of the Job`)
    );
  }
}
