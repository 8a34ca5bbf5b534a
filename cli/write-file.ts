import { writeFileSync } from 'node:fs';
import { InputError } from '../client/errors.ts';

const FILE_ERRORS: Record<string, string> = {
  EEXIST: 'it exists already: name another file',
  ENOENT: 'its folder does not exist',
  EISDIR: 'this is a folder: name a file in it',
  EACCES: 'no permission',
  EROFS: 'its folder is read-only: name a file elsewhere',
  ENOSPC: 'the disk is full: free some space, or name a file elsewhere',
};

/** Writes to stdout for `-`. With the flag `wx`, it never replaces a file. */
export function writeOutput(file: string, text: string, flag: 'w' | 'wx'): void {
  try {
    if (file === '-') process.stdout.write(text);
    else writeFileSync(file, text, { flag });
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new InputError(`cannot write ${file}: ${FILE_ERRORS[code] ?? message}`);
  }
}
