/** Where a local run keeps things. docs/reference/storage.md describes the format. */
import { existsSync, mkdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { attemptKey, type AttemptId, type RunWithId } from '../../../operator/engine/state/attempt.ts';
import { folderOf } from '../../../operator/engine/state/folders.ts';

/** The folder of a job. No name or namespace holds `_`, so jobs of one name in two namespaces get different folders. */
export function jobFolder(
  stateDir: string,
  { name, namespace }: { name: string; namespace?: string | undefined },
): string {
  return join(stateDir, namespace && namespace !== 'default' ? `${namespace}_${name}` : name);
}

/** Where `--fresh` puts a job's folder if it is set aside now. */
export function earlierPath(folder: string): string {
  return join(dirname(folder), '.earlier', new Date().toISOString().replaceAll(':', '-'), basename(folder));
}

export function journalPath(folder: string): string {
  return join(folder, 'journal.jsonl');
}

/** The folder within a job's folder that holds each trial's `TRIAL_DIR`. */
export function workspaceFolder(folder: string): string {
  return join(folder, 'workspace');
}

/** A run's `TRIAL_DIR`. */
export function trialFolder(folder: string, run: Pick<RunWithId, 'id' | 'owner'>): string {
  return join(workspaceFolder(folder), folderOf(run));
}

/** The folder within a job's folder that holds each attempt's folder. */
export function attemptsFolder(folder: string): string {
  return join(folder, 'trials');
}

export function attemptFolder(folder: string, id: AttemptId): string {
  return join(attemptsFolder(folder), attemptKey(id));
}

/**
 * Makes a folder and those above it, and returns whether it is new. Node's own `recursive` option would report a full or
 * read-only disk as a missing folder.
 */
export function makeFolder(folder: string): boolean {
  if (!existsSync(dirname(folder))) makeFolder(dirname(folder));
  try {
    mkdirSync(folder);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    return false;
  }
}
