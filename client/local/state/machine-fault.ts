/** Failures that come from the machine, and not from a job or a trial. They stop a local run, and spend no trial. */
import { accessSync, constants as fileModes, existsSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, resolve } from 'node:path';
import { withDetails, type InputError } from '../../errors.ts';

export const GO_ON = 'The results so far are kept, and repeating the command or the call goes on from here.';

/** What the machine can run out of, by the name of the system's error. */
export const SHORTAGES = {
  ENOSPC: { cause: 'the disk is full', remedy: 'Free some space' },
  EDQUOT: { cause: 'the disk quota is used up', remedy: 'Free some space, or have the quota raised' },
  EFBIG: { cause: 'the file has reached the size limit', remedy: 'Raise the limit with ulimit -f' },
  EMFILE: { cause: 'too many files are open', remedy: 'Raise the limit with ulimit -n, or lower parallelism' },
  ENFILE: { cause: 'too many files are open on this machine', remedy: 'Close other programs, or lower parallelism' },
  ENOMEM: { cause: 'there is not enough memory', remedy: 'Free some memory, or lower parallelism' },
  EAGAIN: { cause: 'too many processes are running', remedy: 'Raise the limit with ulimit -u, or lower parallelism' },
} as const;

export type Shortage = keyof typeof SHORTAGES;

/**
 * The shortage that an error stands for, if any. Node has no name for some errors, such as EDQUOT, so their numbers are
 * compared too.
 */
export function shortageOf(error: unknown): Shortage | undefined {
  const { code, errno } = error as NodeJS.ErrnoException;
  return (Object.keys(SHORTAGES) as Shortage[]).find((name) => code === name || errno === -constants.errno[name]);
}

/** The message for an action, such as `cannot start python`, that failed for a shortage. Undefined for any other error. */
export function shortageMessage(error: unknown, action: string): string | undefined {
  const shortage = shortageOf(error);
  return shortage && `${action}: ${SHORTAGES[shortage].cause}. ${SHORTAGES[shortage].remedy}. ${GO_ON}`;
}

/**
 * Returns the path, or the nearest existing folder above it, if that cannot be written to. Otherwise returns undefined.
 */
function readOnlyPlace(path: string): string | undefined {
  if (!existsSync(path)) return dirname(path) === path ? undefined : readOnlyPlace(dirname(path));
  try {
    accessSync(path, fileModes.W_OK);
    return undefined;
  } catch {
    return path;
  }
}

/** Explains an error that came from a read-only place in or above a job's folder. Returns undefined for any other. */
export function readOnlyError(
  error: unknown,
  folder: string,
  Kind: typeof InputError | ErrorConstructor,
): Error | undefined {
  const { code = '', path = folder } = error as NodeJS.ErrnoException;
  const place = ['EROFS', 'EACCES', 'EPERM'].includes(code) && readOnlyPlace(resolve(path));
  if (!place) return undefined;
  const remedy = 'Make it writable, or choose another --state-dir, such as a copy of this one';
  const message = `cannot keep state in ${folder}: ${place} is read-only. ${remedy}. What it holds can still be read, as with parzen trials.`;
  return withDetails(new Kind(message, { cause: error }), { code: 'ReadOnlyFolder', folder, place });
}

/**
 * Rewrites an error that the machine caused in a job's folder, so that it names the path and the remedy. Any other
 * error is returned as it is.
 */
export function explainFault(error: unknown, folder: string): Error {
  const { path = folder, syscall = '' } = error as NodeJS.ErrnoException;
  const message = shortageMessage(error, syscall.startsWith('spawn') ? 'cannot start a process' : `cannot use ${path}`);
  return message ? new Error(message, { cause: error }) : (readOnlyError(error, folder, Error) ?? (error as Error));
}
