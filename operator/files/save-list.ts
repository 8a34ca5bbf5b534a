/**
 * Checks the list of a save. The list comes from a trial's pod, so nothing in it may lead out of that trial's folder.
 */
import { z } from 'zod';
import type { SaveList } from './save-format.ts';
import { isPlainPath, staysWithin } from './tree.ts';

/** The longest name and path that Linux takes, less room for the path of the folder. */
const LONGEST = { name: 255, path: 3800 };

function isStorable(path: string): boolean {
  const hasShortNames = path.split('/').every((name) => Buffer.byteLength(name) <= LONGEST.name);
  return isPlainPath(path) && hasShortNames && Buffer.byteLength(path) <= LONGEST.path;
}

const path = z.string().refine(isStorable, 'is not a plain path');
const count = z.int().min(0);
const id = count.max(2 ** 32 - 2);
const mtimeMs = z.int().min(-8e15).max(8e15);
const common = { path, mode: count.max(0o777), uid: id, gid: id, mtimeMs };

const written = z.discriminatedUnion('kind', [
  z.object({ ...common, kind: z.literal('folder') }),
  z.object({
    ...common,
    kind: z.literal('file'),
    part: count,
    base: z.object({ path, size: count, mtimeMs }).optional(),
  }),
  z
    .object({ ...common, kind: z.literal('link'), target: z.string() })
    .refine((link) => Buffer.byteLength(link.target) < 4096, 'is too long a link')
    .refine((link) => staysWithin(link.path, link.target), 'is a link that leads out of the folder'),
]);

const schema = z.object({
  writer: z.string().max(64),
  sequence: count,
  removed: z.array(path),
  written: z.array(written),
});

export function checkSaveList(list: unknown): SaveList {
  const { data, error } = schema.safeParse(list);
  if (data) return data;
  const [issue] = error.issues;
  throw new Error(`the save is refused, since its ${issue?.path.join('.') ?? ''} ${issue?.message ?? ''}`);
}
