/**
 * Reads a kind's own schema: whether a placeholder that stands alone gives a number or its text, and which fields
 * exist.
 */
import { isRecord, own } from '../../api/json.ts';
import type { FieldPath } from '../../api/schema/rule.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { hasVolume } from '../../api/spec/workspace.ts';
import { groupOf, kindOf, type ResourceKind } from '../../api/trial/resource/fields.ts';
import { resourceParts } from '../../api/trial/resource/parts.ts';
import { presetOf } from '../../api/trial/resource/presets.ts';
import { guessFieldType, type FieldType, type TypeAt } from '../../contract/manifests/field-type.ts';
import { OVERRIDE_FIELDS, type TrainerSetting } from '../../contract/manifests/train-job.ts';
import type { Launch } from '../../engine/state/actions.ts';
import type { ResourceClient } from '../cluster/cluster.ts';

interface Schema {
  $ref?: string;
  allOf?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  type?: string;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  'x-kubernetes-int-or-string'?: boolean;
  'x-kubernetes-group-version-kind'?: { group: string; kind: string }[];
}

function fieldIn(openApi: unknown, kind: ResourceKind, path: FieldPath): Schema | undefined {
  const { components } = isRecord(openApi) ? openApi : {};
  const schemas = (isRecord(components) && isRecord(components.schemas) ? components.schemas : {}) as Record<
    string,
    Schema
  >;
  const resolve = (schema: Schema | undefined): Schema | undefined => {
    const reference = (schema?.allOf?.[0] ?? schema)?.$ref;
    return reference ? own(schemas, reference.slice(reference.lastIndexOf('/') + 1)) : schema;
  };
  const descend = (schema: Schema | undefined, key: string | number): Schema | undefined => {
    const { items, properties, additionalProperties: others } = schema ?? {};
    return resolve(typeof key === 'number' ? items : (own(properties, key) ?? (isRecord(others) ? others : undefined)));
  };
  const root = Object.values(schemas).find((schema) =>
    schema['x-kubernetes-group-version-kind']?.some((each) => each.kind === kind.kind && each.group === groupOf(kind)),
  );
  return path.reduce(descend, root);
}

function fieldTypeOf(field: Schema | undefined, path: FieldPath): FieldType {
  if (field?.['x-kubernetes-int-or-string'] ?? field?.anyOf ?? field?.oneOf) return 'either';
  if (!field?.type) return guessFieldType(path);
  return field.type === 'string' ? 'text' : 'scalar';
}

interface SchemaFacts extends Pick<TrainerSetting, 'overrideField'> {
  typeAt: TypeAt;
}

/**
 * Looks up the types of a resource's fields. A schema can take megabytes, so it is read only if a trial needs it, and
 * only the answers are kept.
 */
export class FieldTypes {
  readonly #client: Pick<ResourceClient, 'openApi'>;
  #known: { revision: string; facts: Promise<SchemaFacts> } | undefined;

  constructor(client: Pick<ResourceClient, 'openApi'>) {
    this.#client = client;
  }

  of({ spec, revision }: Launch): Promise<SchemaFacts> {
    if (this.#known?.revision !== revision) {
      this.#known = { revision, facts: this.#read(spec) };
      this.#known.facts.catch(() => this.forget());
    }
    return this.#known.facts;
  }

  /** Makes the next launch read the schema again, which an upgrade of the kind's controller may have changed. */
  forget(): void {
    this.#known = undefined;
  }

  async #read({ trial, workspace }: Spec): Promise<SchemaFacts> {
    const alone = resourceParts(trial).texts.filter(({ value }) =>
      /^\$\((params\.[^()]*|trial\.number)\)$/.test(value),
    );
    const needsOverride = hasVolume(workspace) && presetOf(trial.resource ?? {})?.hasPodOverrides;
    const openApi = alone.length > 0 || needsOverride ? await this.#client.openApi() : undefined;
    const fieldAt = (path: FieldPath): Schema | undefined => fieldIn(openApi, kindOf(trial.resource ?? {}), path);
    const types = new Map(alone.map(({ path }) => [JSON.stringify(path), fieldTypeOf(fieldAt(path), path)]));
    return {
      typeAt: (path) => types.get(JSON.stringify(path)) ?? 'text',
      overrideField: OVERRIDE_FIELDS.find((field) => fieldAt(['spec', field])),
    };
  }
}
