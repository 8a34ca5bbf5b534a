import { randomInt } from 'node:crypto';
import { z } from 'zod';
import { API_VERSION, GROUP, type TuningJob } from '../../operator/api/job.ts';
import { isRecord, sameJson } from '../../operator/api/json.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { objectName } from '../../operator/api/schema/fields.ts';
import { parseShape } from '../../operator/api/schema/parse.ts';
import { formatProblem, type Problem } from '../../operator/api/schema/rule.ts';
import { outsideWarning } from '../../operator/api/space/given.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { printable } from '../../operator/api/text.ts';
import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { givenOutside } from '../../operator/engine/state/given.ts';
import { InputError } from '../errors.ts';
import { commandWarnings } from './command-warnings.ts';
import { readDocuments, type SourceDocument } from './documents.ts';
import {
  findNumberTypes,
  intsBesideFractions,
  lostInitialFloats,
  withTypes,
  type NumberTypes,
} from './number-types.ts';
import { findTypos } from './typos.ts';

const PROBLEMS_SHOWN = 20;
/** The end of a generated name. It has no vowels, so it spells no word. */
const SUFFIX = { length: 5, alphabet: 'bcdfghjklmnpqrstvwxz2456789' };

/**
 * The metadata fields that the API server adds. They are allowed, since a manifest saved by `kubectl get -o yaml` has
 * them.
 */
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
    generateName: z.string().optional(),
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
  /** Whether `metadata.name` was made from `generateName`, and so is new each time that the file is read. */
  isNameGenerated?: boolean;
  /** The spec with its defaults filled in. `value` is the document as written. */
  spec: Spec;
  /** Which whole numbers the manifest's text writes as floats. `spec` already includes this. */
  types: NumberTypes;
  /** Warnings for the user, one line each. */
  warnings: string[];
}

/** Formats problems one to a line, as in `job.yaml:7: spec.space[1] (lr): a log scale needs min > 0, got 0`. */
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

/** The warning about values that are given outside the space, for a command that will not show the job's condition. */
export function outsideWarnings(manifest: Manifest): string[] {
  const { spec } = manifest;
  const fields: [Problem['path'], Spec][] = [
    [['spec', 'initialTrials'], { ...spec, steering: undefined }],
    [['spec', 'steering', 'add'], { ...spec, initialTrials: undefined }],
  ];
  return fields.flatMap(([path, part]) => {
    const message = outsideWarning(givenOutside(part));
    return describeWarnings(manifest, message ? [{ path, message }] : []);
  });
}

/**
 * Returns the kind of a document that is plainly another resource. Any other document is checked as a TuningJob,
 * perhaps a misspelt one.
 */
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

/** The name that a document's `generateName` asks for, made as the API server makes it. Undefined if it has a name. */
function generatedName(document: SourceDocument): string | undefined {
  const { value } = document;
  const { name, generateName } =
    isRecord(value) && isRecord(value.metadata) ? value.metadata : ({} as Record<string, unknown>);
  if ((name ?? undefined) !== undefined || typeof generateName !== 'string' || generateName === '') return undefined;
  const suffix = Array.from({ length: SUFFIX.length }, () => SUFFIX.alphabet[randomInt(SUFFIX.alphabet.length)]);
  const made = generateName.slice(0, LIMITS.jobName - SUFFIX.length) + suffix.join('');
  const { problems } = parseShape(objectName, made, ['metadata', 'generateName']);
  if (problems.length > 0) throw new InputError(describeProblems(document, problems));
  return made;
}

function withName(value: unknown, name: string | undefined): unknown {
  return name && isRecord(value) && isRecord(value.metadata)
    ? { ...value, metadata: { ...value.metadata, name } }
    : value;
}

export function parseManifest(document: SourceDocument): Manifest {
  const typos = findTypos(document.value, document.typed ?? (() => []));
  // Typos are reported alone, since the schema errors that follow from them would mislead.
  if (typos.errors.length > 0) throw new InputError(describeProblems(document, typos.errors));
  const generated = generatedName(document);
  const { metadata, spec, problems } = checkManifest(withName(document.value, generated));
  if (!metadata || !spec || problems.length > 0) throw new InputError(describeProblems(document, problems));
  const lost = lostInitialFloats(document, spec);
  if (lost.length > 0) throw new InputError(describeProblems(document, lost));
  const types = findNumberTypes(document, spec);
  const warnings = [...typos.warnings, ...intsBesideFractions(document, spec), ...commandWarnings(spec)];
  return {
    ...document,
    metadata,
    isNameGenerated: generated !== undefined,
    spec: withTypes(spec, types),
    types,
    warnings: describeWarnings(document, warnings),
  };
}

/**
 * Returns the manifest without the `floats` inferred from its text, if the stored job has the same space without them.
 * Its new trials then receive numbers in the same form as its earlier ones.
 */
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
