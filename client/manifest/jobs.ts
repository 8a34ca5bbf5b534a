import { z } from 'zod';
import { API_VERSION, GROUP, type TuningJob } from '../../operator/api/job.ts';
import { isRecord, sameJson } from '../../operator/api/json.ts';
import { objectName } from '../../operator/api/schema/fields.ts';
import { parseShape } from '../../operator/api/schema/parse.ts';
import { formatProblem, type Problem } from '../../operator/api/schema/rule.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { printable } from '../../operator/api/text.ts';
import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { InputError } from '../errors.ts';
import { commandWarnings } from './command-warnings.ts';
import { readDocuments, type SourceDocument } from './documents.ts';
import { findNumberTypes, intsBesideFractions, withTypes, type NumberTypes } from './number-types.ts';
import { findTypos } from './typos.ts';

const PROBLEMS_SHOWN = 20;

/** What the API server adds, and so what a manifest saved by `kubectl get -o yaml` holds. */
const SERVER_FIELDS = [
  'uid',
  'resourceVersion',
  'generation',
  'creationTimestamp',
  'managedFields',
  'ownerReferences',
  'finalizers',
];

const textMap = z.record(z.string(), z.string()).optional();

const envelopeSchema = z.strictObject({
  apiVersion: z.literal(API_VERSION),
  kind: z.literal('TuningJob'),
  metadata: z.strictObject({
    ...Object.fromEntries(SERVER_FIELDS.map((field) => [field, z.unknown().optional()])),
    name: objectName,
    namespace: objectName.optional(),
    labels: textMap,
    annotations: textMap,
  }),
  spec: z.unknown().optional(),
  status: z.unknown().optional(),
});

/** A valid TuningJob from a file. */
export interface Manifest extends SourceDocument {
  metadata: { name: string; namespace?: string; labels?: Record<string, string>; annotations?: Record<string, string> };
  /** With its defaults filled in; `value` is the document as written. */
  spec: Spec;
  /** The number types that only the text showed, which `spec` has been given. */
  types: NumberTypes;
  /** Lines to print. */
  warnings: string[];
}

/** `job.yaml:7: spec.space[1] (lr): a log scale needs min > 0, got 0`, one to a line. */
export function describeProblems({ locate }: SourceDocument, problems: readonly Problem[]): string {
  const lines = problems
    .slice(0, PROBLEMS_SHOWN)
    .map((problem) => `${locate(problem.path)}: ${formatProblem(problem)}`);
  if (problems.length > PROBLEMS_SHOWN) lines.push(`and ${problems.length - PROBLEMS_SHOWN} more`);
  return printable(lines.join('\n'));
}

export function describeWarnings(document: SourceDocument, problems: readonly Problem[]): string[] {
  const lines = problems.length > 0 ? describeProblems(document, problems).split('\n') : [];
  return lines.map((line) => `warning: ${line}`);
}

/** A document that is plainly some other resource. Anything else is held to be a TuningJob, perhaps misspelt. */
function otherKind({ value }: SourceDocument): string | undefined {
  if (!isRecord(value) || typeof value.kind !== 'string' || typeof value.apiVersion !== 'string') return undefined;
  return value.kind === 'TuningJob' || value.apiVersion.startsWith(GROUP) ? undefined : printable(value.kind);
}

export function checkManifest(value: unknown): Partial<Pick<Manifest, 'metadata' | 'spec'>> & { problems: Problem[] } {
  const envelope = parseShape(envelopeSchema, value, []);
  const spec = isRecord(value) ? checkSpec(value.spec ?? undefined) : { problems: [] };
  const problems = [...envelope.problems, ...spec.problems];
  if (!envelope.value) return { problems };
  const { name, namespace, labels, annotations } = envelope.value.metadata;
  return { metadata: { name, namespace, labels, annotations }, spec: spec.value, problems };
}

export function parseManifest(document: SourceDocument): Manifest {
  const typos = findTypos(document.value, document.typed ?? (() => []));
  // What a typo leads to would only mislead.
  if (typos.errors.length > 0) throw new InputError(describeProblems(document, typos.errors));
  const { metadata, spec, problems } = checkManifest(document.value);
  if (!metadata || !spec || problems.length > 0) throw new InputError(describeProblems(document, problems));
  const types = findNumberTypes(document, spec);
  const warnings = [...typos.warnings, ...intsBesideFractions(document, spec), ...commandWarnings(spec)];
  return {
    ...document,
    metadata,
    spec: withTypes(spec, types),
    types,
    warnings: describeWarnings(document, warnings),
  };
}

/** A job that began without the floats that its manifest's text shows goes on without them, so that its trials stay alike. */
export function keepingStoredTypes(manifest: Manifest, stored: TuningJob | undefined): Manifest {
  const { spec, types } = manifest;
  const space = spec.space.map((parameter, i) =>
    types.floats.has(i) ? { ...parameter, floats: undefined } : parameter,
  );
  if (!sameJson(stored?.spec.space, space)) return manifest;
  return { ...manifest, spec: { ...spec, space }, types: { ...types, floats: new Map() } };
}

/** The TuningJobs of a file, and the kinds of its other documents. */
export async function readManifests(file: string): Promise<{ manifests: Manifest[]; otherKinds: string[] }> {
  const documents = await readDocuments(file);
  const otherKinds = [...new Set(documents.flatMap((document) => otherKind(document) ?? []))];
  const manifests = documents.filter((document) => !otherKind(document)).map(parseManifest);
  if (manifests.length > 0) return { manifests, otherKinds };
  const found = otherKinds.length > 0 ? `only ${otherKinds.join(', ')}` : 'nothing';
  throw new InputError(`${file}: no TuningJob (apiVersion: ${API_VERSION}) here; the file holds ${found}`);
}
