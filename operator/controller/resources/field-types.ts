/** Decides whether a placeholder that stands alone gives a number or its text. The kind's own schema says which a field takes. */
import { isRecord, own } from '../../api/json.ts';
import { groupOf, kindOf, type ResourceKind } from '../../api/resource/fields.ts';
import { resourceParts } from '../../api/resource/parts.ts';
import type { FieldPath } from '../../api/rule.ts';
import type { TrialSpec } from '../../api/trial-spec.ts';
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

/** `either` is for a quantity, which takes a fraction only as text. */
type FieldType = 'text' | 'scalar' | 'either';

export type TypeAt = (path: FieldPath) => FieldType;

/** Where a schema says nothing, these maps and fields are still known to hold text. */
const TEXT_MAPS = ['labels', 'annotations', 'nodeSelector'];
const TEXT_FIELDS = ['name', 'image', 'value'];

export function guessFieldType(path: FieldPath): FieldType {
  const [parent, key] = path.slice(-2).map(String);
  return TEXT_MAPS.includes(parent ?? '') || TEXT_FIELDS.includes(key ?? '') ? 'text' : 'scalar';
}

function fieldTypeIn(openApi: unknown, kind: ResourceKind, path: FieldPath): FieldType {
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
  const field = path.reduce(descend, root);
  if (field?.['x-kubernetes-int-or-string'] ?? field?.anyOf ?? field?.oneOf) return 'either';
  if (!field?.type) return guessFieldType(path);
  return field.type === 'string' ? 'text' : 'scalar';
}

/** A schema can take megabytes, so it is read only if a placeholder stands alone, and only the answers are kept. */
export class FieldTypes {
  readonly #client: Pick<ResourceClient, 'openApi'>;
  #known: { revision: string; typeAt: Promise<TypeAt> } | undefined;

  constructor(client: Pick<ResourceClient, 'openApi'>) {
    this.#client = client;
  }

  of({ spec, revision }: Launch): Promise<TypeAt> {
    if (this.#known?.revision !== revision) {
      this.#known = { revision, typeAt: this.#read(spec.trial) };
      this.#known.typeAt.catch(() => (this.#known = undefined));
    }
    return this.#known.typeAt;
  }

  async #read(trial: TrialSpec): Promise<TypeAt> {
    const alone = resourceParts(trial).texts.filter(({ value }) =>
      /^\$\((params\.[^()]*|trial\.number)\)$/.test(value),
    );
    const [openApi, kind] = [alone.length > 0 ? await this.#client.openApi() : undefined, kindOf(trial.resource ?? {})];
    const types = new Map(alone.map(({ path }) => [JSON.stringify(path), fieldTypeIn(openApi, kind, path)]));
    return (path) => types.get(JSON.stringify(path)) ?? 'text';
  }
}
