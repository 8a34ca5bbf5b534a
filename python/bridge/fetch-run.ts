import { appendFileSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attemptFiles } from '../../client/local/state/attempt-folder.ts';
import type { ClusterSource } from '../../client/source/cluster.ts';
import { RETURNED_FOLDER } from '../../operator/contract/files.ts';
import { attemptParts, type WorkerMessage } from '../../operator/contract/worker-log.ts';
import { folderOf } from '../../operator/engine/state/folders.ts';
import { unpack } from '../../operator/files/archive.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';

type Piece = Extract<WorkerMessage, { kind: 'file' }>;

export interface FetchParams {
  job: TuningJob;
  latest: RunWithId;
  from: 'log' | 'workspace';
  folder: string;
}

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

async function fromLog(cluster: ClusterSource, { job, latest, folder }: FetchParams): Promise<boolean> {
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

/** Copies a run's log, and what it returned or raised, into a folder. Returns false if some of that is missing. */
export function fetchRun(source: ClusterSource, params: FetchParams): Promise<boolean> {
  const { job, latest, folder } = params;
  mkdirSync(folder, { recursive: true });
  if (params.from === 'log') return fromLog(source, params);
  const name = `${folderOf(latest)}/${RETURNED_FOLDER}`;
  return source.readFolder(job, name, 'archive', (archive) => unpack(archive, folder), console.error);
}
