/**
 * Keeps `1.0` a float. JSON and the API server do not tell it from `1`, so what a manifest's text shows is put into
 * the fields `floats` and `configFloats`.
 */
import { isRecord } from '../../operator/api/json.ts';
import type { FieldPath, Problem } from '../../operator/api/schema/rule.ts';
import { lostFloatProblem } from '../../operator/api/space/given.ts';
import type { Parameter } from '../../operator/api/space/space.ts';
import { isFloat, numberText } from '../../operator/api/space/values.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import type { SourceDocument } from './documents.ts';
import { collectionsIn } from './typos.ts';

export interface NumberTypes {
  /** The whole numbers of each choice that are floats, by the parameter's index in the space. */
  floats: Map<number, number[]>;
  configFloats: string[];
}

interface TypedNumber {
  value: number;
  path: FieldPath;
  hasPoint: boolean;
}

function typedNumbers(root: unknown, { typed }: SourceDocument): TypedNumber[] {
  return collectionsIn(root, []).flatMap(([collection, path]) =>
    (typed?.(collection) ?? []).flatMap(({ key, word }) => {
      const value: unknown = Reflect.get(collection, key);
      return typeof value === 'number' ? { value, path: [...path, key], hasPoint: word?.includes('.') ?? false } : [];
    }),
  );
}

function writtenAt({ value }: SourceDocument, ...path: FieldPath): unknown {
  return path.reduce<unknown>(
    (node, key) => (typeof node === 'object' && node ? Reflect.get(node, key) : undefined),
    value,
  );
}

/** Each parameter that has no `floats` field, with its index and the numbers among its values. */
function untypedChoices(document: SourceDocument, { space }: Spec): [Parameter, number, TypedNumber[]][] {
  return space.flatMap((parameter, index): [Parameter, number, TypedNumber[]][] =>
    parameter.floats
      ? []
      : [[parameter, index, typedNumbers(writtenAt(document, 'spec', 'space', index, 'values'), document)]],
  );
}

export function findNumberTypes(document: SourceDocument, spec: Spec): NumberTypes {
  const floats = new Map<number, number[]>();
  for (const [parameter, index, numbers] of untypedChoices(document, spec)) {
    const isFloatAnyway = ({ value, path }: TypedNumber): boolean =>
      !Number.isInteger(value) || isFloat(parameter, value, path.length > 1);
    const ints = new Set(numbers.filter((each) => !each.hasPoint && !isFloatAnyway(each)).map(({ value }) => value));
    const wanted = numbers.filter(({ value }) => Number.isInteger(value) && !ints.has(value));
    if (!wanted.every(isFloatAnyway)) floats.set(index, [...new Set(wanted.map(({ value }) => value))]);
  }
  const inConfig = spec.trial.configFloats
    ? []
    : typedNumbers(writtenAt(document, 'spec', 'trial', 'config'), document);
  const whole = inConfig.filter(({ value, hasPoint }) => hasPoint && Number.isInteger(value));
  return { floats, configFloats: whole.map(({ path }) => path.join('.')) };
}

/** Returns a spec, as written or as parsed, with `floats` and `configFloats` filled in. */
export function withTypes<T>(spec: T, { floats, configFloats }: NumberTypes): T {
  if (!isRecord(spec) || !Array.isArray(spec.space) || !isRecord(spec.trial)) return spec;
  return {
    ...spec,
    space: spec.space.map((parameter: object, i) =>
      floats.has(i) ? { ...parameter, floats: floats.get(i) } : parameter,
    ),
    trial: configFloats.length > 0 ? { ...spec.trial, configFloats } : spec.trial,
  };
}

const floatList = (numbers: number[]): string => `[${numbers.map((value) => numberText(value, true)).join(', ')}]`;

export function lostByKubectl({ floats, configFloats }: NumberTypes): Problem[] {
  const lost = 'parzen run and parzen submit keep these floats, but kubectl apply makes ints of them: for it, add';
  return [
    ...[...floats].map(([index, numbers]) => ({
      path: ['spec', 'space', index],
      message: `${lost} floats: ${floatList(numbers)}`,
    })),
    ...(configFloats.length > 0
      ? [{ path: ['spec', 'trial', 'config'], message: `${lost} trial.configFloats: ${JSON.stringify(configFloats)}` }]
      : []),
  ];
}

/** Warns of the ints that become floats because their choice holds a fraction. Zero means the same either way. */
export function intsBesideFractions(document: SourceDocument, spec: Spec): Problem[] {
  return untypedChoices(document, spec).flatMap(([parameter, index, numbers]) => {
    const own = numbers.filter(({ path }) => path.length === 1);
    const isInt = ({ value, hasPoint }: TypedNumber): boolean => Number.isInteger(value) && !hasPoint;
    const int = own.find((each) => isInt(each) && each.value !== 0)?.value;
    if (int === undefined || !isFloat(parameter, int, false)) return [];
    const floats = floatList(own.filter((each) => !isInt(each)).map(({ value }) => value));
    const message = `${int} is passed as ${int}.0, since this choice holds a fraction: write ${int}.0 if that is meant, or add floats: ${floats} to keep it an int`;
    return { path: ['spec', 'space', index], subject: parameter.name, message };
  });
}

/** Refuses the floats of `initialTrials` that lie outside the space, and would become ints. */
export function lostInitialFloats(document: SourceDocument, { space, learnSpace }: Spec): Problem[] {
  const numbers = learnSpace ? [] : typedNumbers(writtenAt(document, 'spec', 'initialTrials'), document);
  return numbers.flatMap(({ value, path, hasPoint }) => {
    const parameter = hasPoint && path.length === 3 && space.find(({ name }) => name === path[2]);
    const message = parameter && lostFloatProblem(parameter, value);
    return message ? { path: ['spec', 'initialTrials', ...path], message } : [];
  });
}
