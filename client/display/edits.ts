/** Which trials ran before an edit of the job's command. */
import type { Trial } from '../../operator/api/status/status.ts';

export interface CommandHistory {
  /** The job's `trialGeneration`. */
  generation: number;
  /** `status.commands` without the hashes, which are made from variables that may hold secrets. */
  commands: { since: number; isPresent: boolean }[];
}

/** `unknown` is for a trial that ran before an edit of which the status does not say what it changed. */
export type Edit = 'changed' | 'unknown';

const SETTINGS = 'command, variables, config or image';

/** Whether a trial, or any of its folds, ran with another command than the present one. Undefined if it did not. */
export function editSince({ generation, commands }: CommandHistory, trial: Trial): Edit | undefined {
  const matches = (trial.folds ?? [trial]).flatMap(({ startTime, generation: ranUnder = generation }) =>
    startTime && ranUnder < generation ? [commands.findLast(({ since }) => since <= ranUnder)?.isPresent] : [],
  );
  if (matches.includes(false)) return 'changed';
  return matches.includes(undefined) ? 'unknown' : undefined;
}

/** What an edit means for the trials before it. `hasCommand` is false for a Python objective and for a resource. */
export function editInWords(edit: Edit, hasCommand: boolean): string {
  const subject = hasCommand ? SETTINGS : 'code, data, constants or settings';
  return edit === 'changed'
    ? `ran before an edit of the job's ${subject}`
    : `ran before an edit of the job, which may have changed its ${subject}, or only its budget`;
}

/** The warning that goes with a command for a trial that ran before an edit. */
export function commandWarning(history: CommandHistory, trial: Trial): string | undefined {
  const edit = editSince(history, trial);
  const outcome = "The earlier spec is not stored, so this is today's command with that trial's parameters.";
  return edit && `Trial ${trial.number} ${editInWords(edit, true)}. ${outcome}`;
}

/** Rising numbers as ranges, such as `0 to 11, 14`. */
export function rangesInWords(numbers: readonly number[], most = 5): string {
  const starts = numbers.filter((number, i) => numbers[i - 1] !== number - 1);
  const ends = numbers.filter((number, i) => numbers[i + 1] !== number + 1);
  const ranges = starts.slice(0, most).map((start, i) => (start === ends[i] ? `${start}` : `${start} to ${ends[i]}`));
  return `${ranges.join(', ')}${starts.length > most ? ' and others' : ''}`;
}
