import { createWriteStream, existsSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { InputError } from '../client/errors.ts';

const FILE_ERRORS: Record<string, string> = {
  EEXIST: 'it exists already: name another file',
  ENOENT: 'its folder does not exist',
  EISDIR: 'this is a folder: name a file in it',
  EACCES: 'no permission',
  EROFS: 'its folder is read-only: name a file elsewhere',
  ENOSPC: 'the disk is full: free some space, or name a file elsewhere',
};

function cannotWrite(file: string, error: unknown): InputError {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return new InputError(`cannot write ${file}: ${FILE_ERRORS[code] ?? message}`);
}

/** Writes to stdout for `-`. With the flag `wx`, it never replaces a file. */
export function writeOutput(file: string, text: string, flag: 'w' | 'wx'): void {
  try {
    if (file === '-') process.stdout.write(text);
    else writeFileSync(file, text, { flag });
  } catch (error) {
    throw cannotWrite(file, error);
  }
}

/** Writes to stdout for `-`. A file takes its name only once it is whole, so a failure leaves an earlier one as it was. */
export async function streamOutput(file: string, bytes: Readable): Promise<void> {
  const draft = `${file}.${process.pid}.draft`;
  try {
    if (file === '-') await pipeline(bytes, process.stdout, { end: false });
    // A pipe or a device, such as /dev/stdout, cannot be replaced.
    else if (statSync(file, { throwIfNoEntry: false })?.isFile() === false)
      await pipeline(bytes, createWriteStream(file));
    else {
      await pipeline(bytes, createWriteStream(draft, { flush: true }));
      renameSync(draft, file);
    }
  } catch (error) {
    if (existsSync(draft)) rmSync(draft);
    throw cannotWrite(file, error);
  }
}
