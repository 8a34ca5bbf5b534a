/** Recognises the progress bars of tqdm, Rich and Keras. A bar is drawn again and again, often with an old value. */

export interface ProgressBar {
  /** Where the bar ends in its line. A script that prints while a bar is open goes on from there. */
  end: number;
  /** Whether a narrow terminal cut the bar off, perhaps in the middle of a number. */
  isCut: boolean;
}

/** tqdm's `[00:01<00:09` or, with no total, `[00:01, 9.5it/s`. */
const TQDM_TIMES = /\[(?:\d+:)?\d\d:\d\d(?:<[\d?]|, +[\d.?]{1,20}\w{0,20}\/\w)/;
const METER = /\d%\|[^\w|]{0,300}(?:\d *)?\||[━█]{2}/;
const KERAS = /^ *(\d+)\/(\d+|Unknown) +(?:━|\[[=>.]+\]|- \d)/;

/** Matches the start of a bar's meter, which is no value: `100%|██`, `100% 5/5 [00:01` or `5it [00:01`. */
export const METER_START =
  /^(?:\d{1,3}%(?:\|[^\w|]*(?:\d *)?\|| ?[━█-▏]| ?\[[-=#>. ]{3}| +\d+\/\d+ \[)|\d+(?:\.\d+[kMG])?[A-Za-z]+ \[\d\d:\d\d)/;

/** Whether this is the line that Keras leaves when an epoch or an evaluation is over. */
export function isKerasSummary(line: string, isRedrawn: boolean): boolean {
  const match = isRedrawn ? null : KERAS.exec(line);
  return match !== null && match[1] === match[2];
}

/** The progress bar in a line, if any. `isRedrawn` says that a carriage return ended the line, and not a newline. */
export function progressBarIn(line: string, isRedrawn: boolean): ProgressBar | undefined {
  const times = TQDM_TIMES.exec(line);
  if (times) {
    for (let at = times.index, depth = 0; at < line.length; at++) {
      if (line[at] === '[') depth++;
      else if (line[at] === ']' && --depth === 0) return { end: at + 1, isCut: false };
    }
    return { end: line.length, isCut: true };
  }
  const isBar = KERAS.test(line) ? !isKerasSummary(line, isRedrawn) : METER.test(line);
  return isBar ? { end: line.length, isCut: false } : undefined;
}

/**
 * The counter of a tqdm bar that is labelled as counting epochs or steps. Any other bar may count one epoch's batches.
 */
export function countedSteps(bar: string): { step: number; isComplete: boolean } | undefined {
  const isCounting = /^\W{0,8}(?:\w+ )?(?:epoch|step|iter|iteration|round)s?:? +\d+%|\depochs?\/s|s\/epoch/i.test(bar);
  const [, step, total] = (isCounting && /[|%] *(\d+)\/(\d+) \[/.exec(bar)) || [];
  return step === undefined ? undefined : { step: Number(step), isComplete: step === total };
}
