/** Reads YAML and JSON as kubectl does, and remembers the line of every field. */
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments, type Node, type Scalar } from 'yaml';
import { isRecord } from '../../operator/api/json.ts';
import type { FieldPath } from '../../operator/api/schema/rule.ts';
import { InputError } from '../errors.ts';
import { readText } from './decode.ts';
import { plainScalar } from './scalar.ts';

export interface SourceDocument {
  value: unknown;
  /** `file:line` of a field, or of as much of its path as exists. */
  locate: (path: FieldPath) => string;
  /** Returns how the members of a list or a map within `value` were written in the file. */
  typed?: (collection: object) => readonly TypedMember[];
}

/**
 * How a member of a list or a map was written, which its parsed value no longer shows. A key that a map repeats has one
 * member for each occurrence.
 */
export interface TypedMember {
  key: string | number;
  line: number;
  /** The value's text, if it was a word with no quotes. */
  word: string | undefined;
  /** Whether the key stood alone, as in `{ log }` or `{ log:true }`. */
  isKeyOnly: boolean;
  /** Whether the member came from another map through the merge key `<<`. */
  isMerged: boolean;
}

interface Reader {
  refuse: (node: Node, message: string) => never;
  lineOf: (node: unknown) => number;
  members: WeakMap<object, TypedMember[]>;
}

/** The largest size of a document with its aliases written out, in characters. */
const MAX_EXPANDED_SIZE = 4 * 2 ** 20;
const MAX_DEPTH = 100;

function scalarValue({ value, type, tag }: Scalar): unknown {
  const isText = tag ? tag.endsWith(':str') : type !== 'PLAIN';
  return typeof value === 'string' && !isText ? plainScalar(value) : value;
}

/**
 * Converts a YAML node to a plain value. An alias shares its anchor's value and adds only to a count of the size, so a
 * document whose aliases expand enormously is refused without being expanded.
 */
function valueOf(root: unknown, { refuse, lineOf, members }: Reader): unknown {
  const anchors = new Map<string, { value: unknown; size: number; node: Node }>();
  let size = 0;

  function memberOf(key: string | number, marker: unknown, node: unknown): TypedMember {
    const target = isAlias(node) ? anchors.get(node.source)?.node : node;
    const word = isScalar(target) && target.type === 'PLAIN' && !target.tag ? String(target.value) : undefined;
    return { key, line: lineOf(marker), word, isKeyOnly: node === null, isMerged: false };
  }

  function listOf(items: unknown[], depth: number): unknown {
    const list = items.map((item) => convert(item, depth));
    members.set(
      list,
      items.map((item, index) => memberOf(index, item, item)),
    );
    return list;
  }

  function mapOf(pairs: { key: unknown; value: unknown }[], depth: number): unknown {
    const entries = pairs.flatMap(({ key, value }): [TypedMember, unknown][] => {
      if (isMap(key)) refuse(key, 'YAML reads {{…}} as a map in a map: for a parameter, write $(params.NAME)');
      const name = String(convert(key, depth));
      const content = convert(value, depth);
      if (name !== '<<' || !isScalar(key) || key.type !== 'PLAIN') return [[memberOf(name, key, value), content]];
      const merged = [content].flat().filter(isRecord).reverse();
      return merged.flatMap((map) =>
        (members.get(map) ?? []).map((member): [TypedMember, unknown] => [
          { ...member, isMerged: true },
          map[member.key],
        ]),
      );
    });
    const map = Object.fromEntries(entries.map(([{ key }, content]) => [key, content]));
    members.set(
      map,
      entries.map(([member]) => member),
    );
    return map;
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
    } else if (isSeq(node)) value = listOf(node.items, depth + 1);
    else if (isMap(node)) value = mapOf(node.items, depth + 1);
    else value = scalarValue(node);
    size += 1 + (isScalar(node) ? String(value).length : 0);
    if (size > MAX_EXPANDED_SIZE) refuse(node, 'its aliases expand to more than 4 MiB: use fewer');
    if (node.anchor) anchors.set(node.anchor, { value, size: size - sizeBefore, node });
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

/** The likely cause of a syntax error on this line, where the parser's own words would not tell it. */
function syntaxHint(text: string, lineNumber: number): string {
  const line = text.split('\n')[lineNumber - 1] ?? '';
  const [, key, word] = /^[\s-]*(\w+)[:=](?!\/\/)(\S+)/.exec(line) ?? [];
  if (/:\u00a0|^ *\u00a0/m.test(text)) return '; the file has no-break spaces, so replace them with plain ones';
  if (key) return `; a space is missing: write ${key}: ${word ?? ''}`;
  const foreign = /\$\{+[^{}]*?([\w-]+) ?\}|\{\{[^{}]*?([\w-]+) ?\}\}/.exec(line);
  return foreign ? `; for a parameter, write $(params.${foreign[1] ?? foreign[2] ?? ''})` : '';
}

export function parseDocuments(text: string, file: string): SourceDocument[] {
  const lineCounter = new LineCounter();
  const at = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`;
  // As for kubectl, the last of two equal keys wins.
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, lineCounter } as const;
  return parseAllDocuments(text, options).flatMap(({ contents, errors: [error] }): SourceDocument[] => {
    if (error) {
      const hint = syntaxHint(text, lineCounter.linePos(error.pos[0]).line);
      throw new InputError(`${at(error.pos[0])}: not valid YAML or JSON: ${error.message}${hint}`);
    }
    const members = new WeakMap<object, TypedMember[]>();
    const value = valueOf(contents, {
      members,
      lineOf: (node) => lineCounter.linePos(isNode(node) ? (node.range?.[0] ?? 0) : 0).line,
      refuse(node, message) {
        throw new InputError(`${at(node.range?.[0] ?? 0)}: ${message}`);
      },
    });
    const locate = (path: FieldPath): string => at(offsetOf(contents, path));
    const typed = (collection: object): TypedMember[] => members.get(collection) ?? [];
    if (!isRecord(value) || value.kind !== 'List' || !Array.isArray(value.items))
      return value === null ? [] : [{ value, locate, typed }];
    return value.items.map((item: unknown, i) => ({
      value: item,
      typed,
      locate: (path) => locate(['items', i, ...path]),
    }));
  });
}

/** The documents of a file, without the empty ones, and with a `kind: List` unpacked. */
export async function readDocuments(file: string): Promise<SourceDocument[]> {
  return parseDocuments(await readText(file), file);
}
