/**
 * The commands of Parzen's own containers in a user's namespace. They never call the API server, and never execute the
 * files that they move.
 */
import { accessSync, chmodSync, constants, createReadStream, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createZstdDecompress } from 'node:zlib';
import { FOLDERS, NO_SUCH_FOLDER, type Control, type FolderPart } from '../contract/files.ts';
import { packSnapshot, unpackForAnyUser } from './archive.ts';
import { contentsOf } from './contents.ts';
import { discardFolders } from './discard.ts';
import { FolderMirror, mirrorFolders } from './mirror.ts';
import { stayConnected, untilNoneIsConnected } from './presence.ts';
import { retryUnreachable, Remote, type Locator } from './remote.ts';
import { Snapshot } from './snapshot.ts';
import { Store } from './store.ts';
import { hasErrorCode } from './tree.ts';

const FILES_PORT = 8081;
const DISCARD_EVERY_MS = 500;
/** How long a download looks for a moment at which the folder is between two changes. */
const SETTLE = { tries: 100, pauseMs: 50 };

const store = new Store(join(FOLDERS.source, process.env.PARZEN_JOB_FOLDER ?? ''));

/** Reads one of the operator's messages to this pod. */
function readControl<Name extends keyof Control>(name: Name): Control[Name] | undefined {
  try {
    return JSON.parse(readFileSync(`${FOLDERS.control}/${name}`, 'utf8')) as Control[Name];
  } catch {
    // The kubelet is just replacing the file.
    return undefined;
  }
}

const locate: Locator = () => ({ host: readControl('address'), port: FILES_PORT });

function remoteFor(folder: Control['folder']): Remote {
  return new Remote(locate, folder);
}

function mirrorOf(folder: Control['folder']): FolderMirror {
  return new FolderMirror(remoteFor(folder), FOLDERS.trials, folder);
}

/** The main process of the workspace's pod. It serves the volume and discards folders, until it is told to exit. */
async function serve(_: string[], signal: AbortSignal): Promise<void> {
  try {
    accessSync(FOLDERS.source, constants.W_OK);
  } catch {
    const remedy = "set securityContext.fsGroup in trial.template's spec, or runAsUser to the volume's owner";
    throw new Error(`the volume cannot be written to by user ${process.getuid?.() ?? ''}: ${remedy}`);
  }
  // Only this command needs the server's libraries, which would slow the start of every trial's pod.
  const { fileServer } = await import('./server.ts');
  store.recover();
  let orders: Control['orders'] | undefined;
  const readOrders = (): typeof orders => (orders = readControl('orders') ?? orders);
  const server = fileServer(store, readOrders).listen(FILES_PORT);
  while (!signal.aborted) {
    const { kept, isLast } = readOrders() ?? {};
    if (kept) discardFolders(store.trials, kept);
    if (isLast) return;
    await sleep(DISCARD_EVERY_MS);
  }
  await untilNoneIsConnected(server);
}

async function* uploadFrom(source: string, id: string, folder?: Control['folder']): AsyncGenerator<Uint8Array> {
  if (source === 'remote' && folder) yield* remoteFor(folder).upload(id);
  else if (source === 'volume') yield* createReadStream(store.upload(id));
  else {
    const parts = readdirSync(FOLDERS.source).filter((name) => /^\d+$/.test(name));
    for (const name of parts.sort()) yield* createReadStream(join(FOLDERS.source, name));
  }
}

/**
 * Makes a folder on a shared volume that any user can write to. The kubelet would make it as root, with the volume's
 * mode.
 */
function makeSharedFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
    chmodSync(path, 0o777);
  } catch (error) {
    // Only a trial that writes there should fail for it.
    if (!hasErrorCode(error, 'EACCES', 'EPERM', 'ENOTSUP', 'EROFS', 'ENOSPC', 'EDQUOT')) throw error;
  }
}

/** The first container of a trial's pod. It unpacks the upload, and makes or restores the trial's folder. */
async function fetch([source, id]: string[]): Promise<void> {
  const folder = readControl('folder');
  const sharedFolder = process.env.PARZEN_SHARED_FOLDER;
  if (sharedFolder) makeSharedFolder(join(FOLDERS.volume, sharedFolder));
  const unpack = (tar: AsyncIterable<Uint8Array>): Promise<void> => unpackForAnyUser(tar, FOLDERS.upload);
  if (source && id)
    await retryUnreachable(() => pipeline(uploadFrom(source, id, folder), createZstdDecompress(), unpack));
  if (folder) await mirrorOf(folder).restore();
}

function mirror(_: string[], signal: AbortSignal): Promise<void> {
  const current = (): FolderMirror | undefined => {
    const folder = readControl('folder');
    return folder && mirrorOf(folder);
  };
  return mirrorFolders(current, signal).finally(stayConnected(locate));
}

/**
 * Stores an upload from stdin. The container runtime reports no exit while it has input left to pass on. So after a
 * failure, this prints the error, which makes the sender stop, and reads stdin to its end.
 */
async function receive([id = '', bytes, inUse = '']: string[]): Promise<void> {
  try {
    await store.receive(id, Number(bytes), inUse, process.stdin.iterator({ destroyOnReturn: false }));
  } catch (error) {
    console.error((error as Error).message);
    process.exitCode = 1;
    await finished(process.stdin.resume());
  }
}

/** A folder's archive, from a moment at which the pod's first process is not applying a save. */
async function archiveBetweenSaves(folder: string, name: string): Promise<Readable | undefined> {
  for (let tries = 1; ; tries++) {
    const wasApplying = store.isApplyingSave();
    const snapshot = Snapshot.take(folder, { seenAs: join(FOLDERS.trials, name) });
    if (!snapshot) return undefined;
    const isWhole = snapshot.isConsistent && !wasApplying && !store.isApplyingSave();
    if (isWhole || tries === SETTLE.tries) return packSnapshot(snapshot);
    snapshot.close();
    await sleep(SETTLE.pauseMs);
  }
}

async function send([name = '', part = 'archive']: string[]): Promise<void> {
  const folder = store.folder(name);
  const contents =
    folder && (part === 'archive' ? await archiveBetweenSaves(folder, name) : contentsOf(folder, part as FolderPart));
  if (contents) await pipeline(contents, process.stdout);
  else process.exitCode = NO_SUCH_FOLDER;
}

/** The command line runs `receive`, `send` and `erase` in the workspace's pod, so their arguments may never change. */
export const COMMANDS: Record<string, (args: string[], signal: AbortSignal) => Promise<void>> = {
  serve,
  fetch,
  mirror,
  receive,
  send,
  erase: () => store.erase(),
  // Only these commands need the readers, which would slow the start of every trial's pod.
  'earlier-metrics': async (args) => (await import('./metrics/commands.ts')).noteEarlierFiles(args),
  metrics: async (args, signal) => (await import('./metrics/commands.ts')).reportMetrics(args, signal),
};
