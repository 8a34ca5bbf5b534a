/**
 * A save, as it travels from a trial's pod to the workspace's. It is a run of pieces, each a line `PART BYTES` followed
 * by that many bytes. The numbered parts are the contents of files, and the part `list` is the `SaveList` as JSON. An
 * empty line only keeps the connection alive. The line `commit` comes last, and without it nothing counts.
 */
import type { Attributes, Entry } from './tree.ts';

/** A file of the last save whose content goes on under the same or another path. */
export interface Base {
  path: string;
  size: number;
  mtimeMs: number;
}

export interface Written extends Attributes, Pick<Entry, 'path' | 'kind' | 'target'> {
  /** A file's content is that of `base`, if it has one, followed by this part. A part that was not sent is empty. */
  part?: number | undefined;
  base?: Base | undefined;
}

/** All that one pod has changed in its folder since its last save. */
export interface SaveList {
  /** Identifies the pod that sends the save, since an attempt may have several pods. */
  writer: string;
  /** A number that rises with each save of the same writer. */
  sequence: number;
  removed: string[];
  written: Written[];
}

export const LIST_PART = 'list';
export const KEEP_ALIVE = Buffer.from('\n');
const COMMIT = 'commit';
const LONGEST_LINE = 64;

export function piece(part: number | typeof LIST_PART, bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.from(`${part} ${bytes.length}\n`), bytes]);
}

export function ending(list: SaveList): Buffer {
  return Buffer.concat([piece(LIST_PART, Buffer.from(JSON.stringify(list))), Buffer.from(`${COMMIT}\n`)]);
}

/** Yields the bytes of each part as they arrive. Throws if the save does not end with `commit`. */
export async function* piecesOf(save: AsyncIterable<Buffer>): AsyncGenerator<{ part: string; bytes: Buffer }> {
  let line = '';
  let part = '';
  let bytesLeft = 0;
  for await (let chunk of save) {
    while (chunk.length > 0) {
      if (bytesLeft > 0) {
        const bytes = chunk.subarray(0, bytesLeft);
        bytesLeft -= bytes.length;
        chunk = chunk.subarray(bytes.length);
        yield { part, bytes };
        continue;
      }
      const end = chunk.indexOf('\n');
      line += chunk.toString('latin1', 0, end < 0 ? chunk.length : end);
      if (line.length > LONGEST_LINE) throw new Error('the save is damaged');
      if (end < 0) break;
      chunk = chunk.subarray(end + 1);
      if (line === COMMIT) return;
      const header = /^(?:(\d+|list) (\d+))?$/.exec(line);
      if (!header) throw new Error('the save is damaged');
      part = header[1] ?? '';
      bytesLeft = Number(header[2] ?? 0);
      line = '';
    }
  }
  throw new Error('the save was cut short');
}
