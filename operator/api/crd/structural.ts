/** Turns the zod schemas into the structural OpenAPI that a CRD needs, with the CEL rules attached. */
import { z } from 'zod';
import { unwrap } from '../schema/parse.ts';

export interface Validation {
  rule: string;
  message?: string;
  messageExpression?: string;
  fieldPath?: string;
}

export interface OpenApi {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: string[];
  required?: string[];
  properties?: Record<string, OpenApi>;
  items?: OpenApi;
  additionalProperties?: OpenApi;
  minimum?: number;
  maximum?: number;
  maxItems?: number;
  maxLength?: number;
  maxProperties?: number;
  [extension: `x-kubernetes-${string}`]: unknown;
}

/** What to add to the OpenAPI of a given schema, wherever it is used. */
export type Additions = ReadonlyMap<z.core.$ZodType, object>;

/** Removes what zod emits and Kubernetes refuses or does not need, and applies the node's `crd` entry. */
function tidy(node: Record<string, unknown>): void {
  const { crd } = node;
  for (const key of ['crd', '$schema', 'propertyNames']) Reflect.deleteProperty(node, key);
  Object.assign(node, crd);
  if (node.additionalProperties === false) delete node.additionalProperties;
  if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum;
  if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
}

function visit(schema: z.core.$ZodType, node: OpenApi | undefined, additions: Additions): void {
  const inner = unwrap(schema);
  if (!node || !inner) return;
  tidy(node as Record<string, unknown>);
  // `describe` makes a copy of a schema, which remembers its parent.
  for (let at: z.core.$ZodType | undefined = inner; at; at = at._zod.parent) Object.assign(node, additions.get(at));
  if (inner instanceof z.ZodArray) visit(inner.element, node.items, additions);
  if (inner instanceof z.ZodRecord) visit(inner.valueType, node.additionalProperties, additions);
  if (inner instanceof z.ZodObject) {
    for (const [name, field] of Object.entries(inner.shape as z.core.$ZodShape))
      visit(field, node.properties?.[name], additions);
  }
}

export function structural(schema: z.ZodType, additions: Additions = new Map()): OpenApi {
  const emitted = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  // A round trip through JSON undoes the sharing of nodes between uses of one schema.
  const root = JSON.parse(JSON.stringify(emitted)) as OpenApi;
  visit(schema, root, additions);
  return root;
}
