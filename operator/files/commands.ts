/** What Parzen's own containers in a user's namespace do. They hold no credentials, and run nothing that they carry. */
import { accessSync, constants, createReadStream, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { finished, pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createZstdDecompress } from 'node:zlib';
import { unpackForTrial } from './archive.ts';
import { contentsOf } from './contents.ts';
import { discardFolders } from './discard.ts';
import { FILES_PORT, FOLDERS, NO_SUCH_FOLDER, readControl, type FolderPart } from './layout.ts';
import { FolderMirror, mirrorFolders } from './mirror.ts';
import { Remote } from './remote.ts';
import { fileServer } from './server.ts';
import { Store } from './store.ts';

const DISCARD_EVERY_MS = 500;

const store = new Store(join(FOLDERS.source, process.env.PARZEN_JOB_FOLDER ?? ''));
const remote = new Remote(() => ({ host: readControl(FOLDERS.control, 'address'), port: FILES_PORT }));

function currentFolder(): FolderMirror | undefined {
  const folder = readControl(FOLDERS.control, 'folder');
  return folder && new FolderMirror(remote, FOLDERS.trials, folder);
}

/** The workspace's pod. */
async function serve(_: string[], signal: AbortSignal): Promise<void> {
  try {
    accessSync(FOLDERS.source, constants.W_OK);
  } catch {
    throw new Error("the volume cannot be written to: set securityContext.fsGroup in trial.template's spec");
  }
  const isPeer = (address: string): boolean => readControl(FOLDERS.control, 'orders')?.peers.includes(address) ?? false;
  fileServer(store, isPeer).listen(FILES_PORT);
  while (!signal.aborted) {
    const { kept, isLast } = readControl(FOLDERS.control, 'orders') ?? {};
    if (kept) discardFolders(join(store.root, 'trials'), kept);
    if (isLast) return;
    await sleep(DISCARD_EVERY_MS);
  }
}

async function* uploadFrom(source: string, id: string): AsyncGenerator<Uint8Array> {
  if (source === 'remote') yield* (await remote.call('/upload', { name: id })) ?? [];
  else if (source === 'volume') yield* createReadStream(store.upload(id));
  else {
    const parts = readdirSync(FOLDERS.source).filter((name) => /^\d+$/.test(name));
    for (const name of parts.sort()) yield* createReadStream(join(FOLDERS.source, name));
  }
}

/** The first container of a trial's pod. */
async function fetch([source, id]: string[]): Promise<void> {
  if (source && id)
    await pipeline(uploadFrom(source, id), createZstdDecompress(), (tar: AsyncIterable<Uint8Array>) =>
      unpackForTrial(tar, FOLDERS.upload),
    );
  await currentFolder()?.restore();
}

/** The runtime reports no exit while it has input left to pass on. So a failure is said first, and the sender then stops. */
async function receive([id = '', bytes, inUse = '']: string[]): Promise<void> {
  try {
    await store.receive(id, Number(bytes), inUse, process.stdin.iterator({ destroyOnReturn: false }));
  } catch (error) {
    console.error((error as Error).message);
    process.exitCode = 1;
    await finished(process.stdin.resume());
  }
}

async function send([name = '', part = 'archive']: string[]): Promise<void> {
  const contents = contentsOf(store.folder(name), part as FolderPart);
  if (contents) await pipeline(contents, process.stdout);
  else process.exitCode = NO_SUCH_FOLDER;
}

/** The command line runs `receive`, `send` and `erase` in the workspace's pod. */
export const COMMANDS: Record<string, (args: string[], signal: AbortSignal) => Promise<void>> = {
  serve,
  fetch,
  mirror: (_, signal) => mirrorFolders(currentFolder, signal),
  receive,
  send,
  erase: () => store.erase(),
};
