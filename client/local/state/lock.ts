/** The lock of a job's folder. It needs only plain files, so it also works on a mounted drive that has no hard links. */
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, withDetails } from '../../errors.ts';
import { readRecord } from './attempt-folder.ts';
import { identify, isLiving, type ProcessIdentity } from './process-identity.ts';

const LONGEST_PAUSE_MS = 20;

const lockPath = (folder: string, number: number): string => join(folder, `lock.${number}`);

function lockNumbers(folder: string): number[] {
  return readdirSync(folder).flatMap((name) => (/^lock\.\d+$/.test(name) ? Number(name.slice('lock.'.length)) : []));
}

/** The living processes that have a lock file in the folder. */
function claimants(folder: string): number[] {
  return lockNumbers(folder).flatMap((number) => {
    const claimant = readRecord(lockPath(folder, number)) as ProcessIdentity | undefined;
    return claimant && isLiving(claimant) ? claimant.pid : [];
  });
}

/** The process that is running the job in this folder, if any. */
export function lockHolder(folder: string): number | undefined {
  return claimants(folder)[0];
}

/**
 * Writes this process's lock file, and only then looks for other lock files. If two processes try at once, at least one
 * therefore sees the other's file, and removes its own. Returns whether this process holds the lock.
 */
function tryLock(folder: string): boolean {
  const earlier = lockNumbers(folder);
  const path = lockPath(folder, Math.max(0, ...earlier) + 1);
  const identity = identify(process.pid);
  // A lock without a start time would look like that of a dead process, even to this one.
  if (!identity.started) throw new Error('cannot tell when this process started, which needs /proc or ps');
  try {
    writeFileSync(path, JSON.stringify(identity), { flag: 'wx' });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
  const found = claimants(folder);
  const isHeld = found.length === 1 && found[0] === process.pid;
  for (const each of isHeld ? earlier.map((number) => lockPath(folder, number)) : [path]) rmSync(each, { force: true });
  return isHeld;
}

/** Gives up a job's folder, which this process must hold. */
export function unlockFolder(folder: string): void {
  for (const path of lockNumbers(folder).map((number) => lockPath(folder, number)))
    if ((readRecord(path) as ProcessIdentity | undefined)?.pid === process.pid) rmSync(path, { force: true });
}

/** Holds a job's folder until this process ends, or calls `unlockFolder`. */
export function lockFolder(folder: string): void {
  for (;;) {
    const holder = lockHolder(folder);
    if (holder === process.pid) return;
    if (holder) {
      const message = `${folder} is in use by another parzen run (process ${holder}): wait for it, or choose another --state-dir`;
      throw withDetails(new InputError(message), { code: 'FolderInUse', folder, holder });
    }
    if (tryLock(folder)) return;
    // The pause is random, so that two processes that both backed off do not collide again.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.random() * LONGEST_PAUSE_MS);
  }
}
