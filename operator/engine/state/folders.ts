/** Each trial's folder, which `TRIAL_DIR` names. docs/reference/storage.md describes the layout. */
import type { RunWithId } from './attempt.ts';

/**
 * A run's folder, which all its attempts share. A refit's folder is named by its trial, so that the refit of another
 * trial does not find its checkpoint.
 */
export function folderOf({ id, owner }: Pick<RunWithId, 'id' | 'owner'>): string {
  if (id.trial === 'refit') return `refit-${owner.number}`;
  return id.fold === undefined ? String(id.trial) : `${id.trial}/fold-${id.fold}`;
}

/** Which folders stay. It says nothing of later trials, so it is safe to act on even when it is out of date. */
export interface KeptFolders {
  /** How many trials there were. */
  planned: number;
  trials: number[];
  /** The number of the trial that the latest refit used, if that refit has succeeded. */
  refit?: number | undefined;
}

export function isDiscarded(folder: string, { planned, trials, refit }: KeptFolders): boolean {
  const [, isRefit, digits] = /^(refit-)?(\d+)$/.exec(folder) ?? [];
  const number = Number(digits);
  if (!(number < planned)) return false;
  return isRefit ? refit !== undefined && number !== refit : !trials.includes(number);
}
