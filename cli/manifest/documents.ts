/** Reads YAML and JSON as kubectl does, and remembers the line of every field. */
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments, type Node, type Scalar } from 'yaml';
import { isRecord } from '../../operator/api/json.ts';
import type { FieldPath } from '../../operator/api/rule.ts';
import { InputError } from '../errors.ts';
import { readText } from './decode.ts';
import { plainScalar } from './scalar.ts';

export interface SourceDocument {
  value: unknown;
  /** `file:line` of a field, or of as much of its path as exists. */
  locate: (path: FieldPath) => string;
}

/** Of a document with its aliases written out, counted in characters. */
const MAX_EXPANDED_SIZE = 4 * 2 ** 20;
const MAX_DEPTH = 100;

function scalarValue({ value, type, tag }: Scalar): unknown {
  const isText = tag ? tag.endsWith(':str') : type !== 'PLAIN';
  return typeof value === 'string' && !isText ? plainScalar(value) : value;
}

/** Aliases share their anchor's value, so measuring a bomb costs no more than reading it. */
function valueOf(root: unknown, refuse: (node: Node, message: string) => never): unknown {
  const anchors = new Map<string, { value: unknown; size: number }>();
  let size = 0;

  function mapOf(pairs: { key: unknown; value: unknown }[], depth: number): unknown {
    const entries = pairs.flatMap(({ key, value }): [string, unknown][] => {
      const [name, content] = [String(convert(key, depth)), convert(value, depth)];
      const isMerge = name === '<<' && isScalar(key) && key.type === 'PLAIN';
      return isMerge
        ? [content]
            .flat()
            .filter(isRecord)
            .reverse()
            .flatMap((map) => Object.entries(map))
        : [[name, content]];
    });
    return Object.fromEntries(entries);
  }

  function convert(node: unknown, depth: number): unknown {
    if (!isNode(node)) return null;
    if (depth > MAX_DEPTH) refuse(node, `nested more than ${MAX_DEPTH} deep`);
    const sizeBefore = size;
    let value: unknown;
    if (isAlias(node)) {
      const anchor = anchors.get(node.source) ?? refuse(node, `*${node.source} has no &${node.source} before it`);
      value = anchor.value;
      size += anchor.size;
    } else if (isSeq(node)) value = node.items.map((item) => convert(item, depth + 1));
    else if (isMap(node)) value = mapOf(node.items, depth + 1);
    else value = scalarValue(node);
    size += 1 + (isScalar(node) ? String(value).length : 0);
    if (size > MAX_EXPANDED_SIZE) refuse(node, 'its aliases expand to more than 4 MiB: use fewer');
    if (node.anchor) anchors.set(node.anchor, { value, size: size - sizeBefore });
    return value;
  }

  return convert(root, 0);
}

function offsetOf(root: unknown, path: FieldPath): number {
  let node = root;
  let offset = isNode(root) ? (root.range?.[0] ?? 0) : 0;
  for (const key of path) {
    const pair = isMap(node) ? node.items.findLast((item) => isScalar(item.key) && item.key.value === key) : undefined;
    node = isSeq(node) ? node.items[Number(key)] : pair?.value;
    const marker = pair?.key ?? node;
    if (isNode(marker)) offset = marker.range?.[0] ?? offset;
  }
  return offset;
}

export function parseDocuments(text: string, file: string): SourceDocument[] {
  const lineCounter = new LineCounter();
  const at = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`;
  // As for kubectl, the last of two equal keys wins.
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, lineCounter } as const;
  return parseAllDocuments(text, options).flatMap(({ contents, errors: [error] }): SourceDocument[] => {
    if (error) {
      const hint = /:\u00a0|^ *\u00a0/m.test(text)
        ? '; the file has no-break spaces, so replace them with plain ones'
        : '';
      throw new InputError(`${at(error.pos[0])}: not valid YAML or JSON: ${error.message}${hint}`);
    }
    const value = valueOf(contents, (node, message) => {
      throw new InputError(`${at(node.range?.[0] ?? 0)}: ${message}`);
    });
    const locate = (path: FieldPath): string => at(offsetOf(contents, path));
    if (!isRecord(value) || value.kind !== 'List' || !Array.isArray(value.items))
      return value === null ? [] : [{ value, locate }];
    return value.items.map((item: unknown, i) => ({ value: item, locate: (path) => locate(['items', i, ...path]) }));
  });
}

/** The documents of a file, without the empty ones, and with a `kind: List` unpacked. */
export async function readDocuments(file: string): Promise<SourceDocument[]> {
  return parseDocuments(await readText(file), file);
}
