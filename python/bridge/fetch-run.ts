import { appendFileSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attemptFiles } from '../../client/local/state/attempt-folder.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import { RETURNED_FOLDER } from '../../operator/contract/files.ts';
import { attemptParts, type WorkerMessage } from '../../operator/contract/worker-log.ts';
import { folderOf } from '../../operator/engine/state/folders.ts';
import { unpack } from '../../operator/files/archive.ts';
import type { FetchRequest, ToCaller } from './protocol.ts';

type Piece = Extract<WorkerMessage, { kind: 'file' }>;

let source: ClusterSource | undefined;

/** Returns whether every file came whole. One that the worker left to the workspace has a single piece, out of none. */
function writeFiles(pieces: Piece[], folder: string): boolean {
  const files = [...Map.groupBy(pieces, ({ name }) => name)];
  const whole = files.filter(([name, all]) => /^\w+\.\w+$/.test(name) && all.length === all[0]?.parts);
  for (const [name, all] of whole) {
    writeFileSync(join(folder, 'draft'), Buffer.concat(all.map(({ data }) => Buffer.from(data, 'base64'))));
    renameSync(join(folder, 'draft'), join(folder, name));
  }
  return whole.length === files.length;
}

async function fromLog(cluster: ClusterSource, { job, latest, folder }: FetchRequest): Promise<boolean> {
  const attempt = await cluster.inWorkerLog(job, latest);
  const { log } = attemptFiles(folder);
  const pieces: Piece[] = [];
  const seen = new Set<string>();
  writeFileSync(log, '');
  for await (const part of attempt ? attemptParts(attempt) : []) {
    if (Buffer.isBuffer(part)) appendFileSync(log, part);
    else if (part.kind === 'file') pieces.push(part);
    else seen.add(part.kind);
  }
  // Files come last, so none was missed if anything came before them.
  const hasAll = seen.has('started') || pieces[0]?.part === 0;
  return writeFiles(pieces, folder) && hasAll;
}

export async function fetchRun(request: FetchRequest): Promise<ToCaller> {
  const { cluster, job, latest, folder } = request;
  source ??= await ClusterSource.open(cluster);
  mkdirSync(folder, { recursive: true });
  if (request.from === 'log') return { kind: 'fetched', isWhole: await fromLog(source, request) };
  const name = `${folderOf(latest)}/${RETURNED_FOLDER}`;
  return {
    kind: 'fetched',
    isWhole: await source.readFolder(job, name, 'archive', (archive) => unpack(archive, folder), console.error),
  };
}
