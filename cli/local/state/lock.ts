import { linkSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../errors.ts';
import { readRecord } from './attempt-folder.ts';
import { identify, isLiving, type ProcessIdentity } from './process-identity.ts';

function lockNumbers(folder: string): number[] {
  return readdirSync(folder).flatMap((name) => (/^lock\.\d+$/.test(name) ? Number(name.slice('lock.'.length)) : []));
}

function livingHolder(folder: string, number: number): number | undefined {
  const holder = readRecord(join(folder, `lock.${number}`)) as ProcessIdentity | undefined;
  return holder && isLiving(holder) ? holder.pid : undefined;
}

/** The process that is running the job in this folder, if any. */
export function lockHolder(folder: string): number | undefined {
  return livingHolder(folder, Math.max(0, ...lockNumbers(folder)));
}

/**
 * Holds a job's folder for as long as this process lives. The highest-numbered lock counts. A dead holder's lock is
 * followed by a higher one, not replaced, so that of two runs that both find it dead, only one can win.
 */
export function lockFolder(folder: string): void {
  const draft = join(folder, `lock-draft.${process.pid}`);
  writeFileSync(draft, JSON.stringify(identify(process.pid)));
  try {
    for (;;) {
      const highest = Math.max(0, ...lockNumbers(folder));
      const holder = livingHolder(folder, highest);
      if (holder === process.pid) return;
      if (holder)
        throw new InputError(
          `${folder} is in use by another parzen run (process ${holder}): wait for it, or choose another --state-dir`,
        );
      try {
        linkSync(draft, join(folder, `lock.${highest + 1}`));
        rmSync(join(folder, `lock.${highest - 1}`), { force: true });
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      }
    }
  } finally {
    rmSync(draft);
  }
}
