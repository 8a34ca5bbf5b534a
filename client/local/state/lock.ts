/** The lock of a job's folder. It needs only plain files, so it also works on a mounted drive that has no hard links. */
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, withDetails } from '../../errors.ts';
import { readRecord } from './attempt-folder.ts';
import { explainFault } from './machine-fault.ts';
import { identify, isLiving, type ProcessIdentity } from './process-identity.ts';

const LONGEST_PAUSE_MS = 20;
/** How long the lock of `whileLocked` counts on other machines, which cannot see whether its process lives. */
const BRIEF_LOCK_MS = 60_000;

interface Claim extends ProcessIdentity {
  /** These two are set only by `whileLocked`. */
  host?: string;
  until?: number;
}

function holds(claim: Claim): boolean {
  return isLiving(claim) || (claim.host !== hostname() && Date.now() < (claim.until ?? 0));
}

function isOwn({ pid, host = hostname() }: Claim): boolean {
  return pid === process.pid && host === hostname();
}

const lockPath = (folder: string, number: number): string => join(folder, `lock.${number}`);

function lockNumbers(folder: string): number[] {
  return readdirSync(folder).flatMap((name) => (/^lock\.\d+$/.test(name) ? Number(name.slice('lock.'.length)) : []));
}

function claimsIn(folder: string): Claim[] {
  return lockNumbers(folder)
    .flatMap((number) => (readRecord(lockPath(folder, number)) as Claim | undefined) ?? [])
    .filter(holds);
}

/** The process that is running the job in this folder, if any. */
export function lockHolder(folder: string): number | undefined {
  return claimsIn(folder)[0]?.pid;
}

/**
 * Writes this process's lock file, and only then looks for other lock files. If two processes try at once, at least one
 * therefore sees the other's file, and removes its own. Returns whether this process holds the lock.
 */
function tryLock(folder: string, brief?: Pick<Claim, 'host' | 'until'>): boolean {
  const earlier = lockNumbers(folder);
  const path = lockPath(folder, Math.max(0, ...earlier) + 1);
  const identity = identify(process.pid);
  // A lock without a start time would look like that of a dead process, even to this one.
  if (!identity.started) throw new Error('cannot tell when this process started, which needs /proc or ps');
  try {
    writeFileSync(path, JSON.stringify({ ...identity, ...brief }), { flag: 'wx' });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
  const found = claimsIn(folder);
  const isHeld = found.length === 1 && found.every(isOwn);
  for (const each of isHeld ? earlier.map((number) => lockPath(folder, number)) : [path]) rmSync(each, { force: true });
  return isHeld;
}

/** Gives up a job's folder, which this process must hold. */
export function unlockFolder(folder: string): void {
  for (const path of lockNumbers(folder).map((number) => lockPath(folder, number))) {
    const claim = readRecord(path) as Claim | undefined;
    if (claim && isOwn(claim)) rmSync(path, { force: true });
  }
}

function inUse(folder: string, holder: number): InputError {
  const message = `${folder} is in use by another parzen run (process ${holder}): wait for it, or choose another --state-dir`;
  return withDetails(new InputError(message), { code: 'FolderInUse', folder, holder });
}

/** Holds a job's folder until this process ends, or calls `unlockFolder`. */
export function lockFolder(folder: string): void {
  for (;;) {
    const holder = lockHolder(folder);
    if (holder === process.pid) return;
    if (holder) throw inUse(folder, holder);
    if (tryLock(folder)) return;
    // The pause is random, so that two processes that both backed off do not collide again.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.random() * LONGEST_PAUSE_MS);
  }
}

/**
 * Holds a job's folder for a short piece of work. It waits for its turn among other such pieces, even those of other
 * machines that share the folder.
 */
export async function whileLocked<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const giveUpAt = Date.now() + 2 * BRIEF_LOCK_MS;
  try {
    for (;;) {
      const [claim] = claimsIn(folder);
      if (claim && (claim.until === undefined || Date.now() > giveUpAt)) throw inUse(folder, claim.pid);
      if (!claim && tryLock(folder, { host: hostname(), until: Date.now() + BRIEF_LOCK_MS })) break;
      await sleep(Math.random() * LONGEST_PAUSE_MS);
    }
  } catch (error) {
    throw explainFault(error, folder);
  }
  try {
    return await work();
  } finally {
    unlockFolder(folder);
  }
}
