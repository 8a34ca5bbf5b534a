/** Finds the step that a line of a log belongs to. */
import { NAME_START } from './name.ts';

/** The number must not be a bar's percentage, as in `Epoch: 33%`. */
const NUMBER = String.raw`(\d{1,15}(?:\.\d{1,20})?)(?![\d.]{0,40}%)`;

function named(name: string): RegExp {
  const key = String.raw`(?:\\?"${name}\\?"|'${name}'|${NAME_START}${name})[ \t]{0,40}`;
  return new RegExp(String.raw`${key}[=:|│]?[ \t]{0,40}(?:\[\s{0,8}|[\w.]{1,20}\(|['"#])?${NUMBER}`, 'iu');
}

const STEP_NAMES = ['epoch', '(?:global_)?step', 'iter(?:ation)?'];

/** `epoch` comes first, since a `step` beside it often restarts with each epoch. */
const STEP_FORMS = [
  ...STEP_NAMES.map(named),
  // XGBoost and LightGBM.
  /\[(\d{1,15})\](?:\t| +(?=valid|train|test|eval|cv))/,
  // CatBoost.
  /(?:^|\s)(\d{1,15}):\s+learn:/,
  // scikit-learn's histogram boosting.
  /^\[(\d{1,15})\/\d+\] \d+ trees?,/,
];

/** The step that a line names: `step=3`, `"epoch": 3`, `Epoch 3/10`, `Epoch [3/10]`, or a boosting library's round. */
export function findStep(line: string): number | undefined {
  for (const form of STEP_FORMS) {
    const step = form.exec(line)?.[1];
    if (step !== undefined) return Number(step);
  }
  return undefined;
}

/** A whole number after `fold`, but not after `5-fold`, which comes before a mean. */
const FOLD = /(?<![\w-])fold["']?[ \t]{0,40}[=:#]?[ \t]{0,40}(\d{1,6})(?!\.?\d)/i;

/** The fold that a line names, as in `fold=3` or `Fold 3/5`. In a race, that is its step. */
export function findFold(line: string): number | undefined {
  const fold = FOLD.exec(line)?.[1];
  return fold === undefined ? undefined : Number(fold);
}

/** Every heading holds this text. Most of a log does not, and needs no closer look. */
export const HEADING_HINT = /(?:poch|POCH|teration)(?: +\[?#?\d|: *\[?\d+ ?\/)/;

/**
 * A heading such as `Epoch 2/10`, with nothing before it but decoration or a logger's prefix. `epoch: 10` does not
 * match, since it may well be a printed setting.
 */
const HEADING =
  /^(?:.{0,100}?[-:\]|] )??[-=*#> \t[]{0,80}(?:epoch|iteration)(?: +\[?#?|: *\[?(?=\d+ ?\/))(\d{1,15})(?![\d.]*%)/i;

/** The step of a line such as `Epoch 2/10`, which the values on the lines below it belong to. */
export function findHeading(line: string): number | undefined {
  const step = HEADING_HINT.test(line) ? HEADING.exec(line)?.[1] : undefined;
  return step === undefined ? undefined : Number(step);
}

/** The index of the column that counts steps, or -1. */
export function stepColumn(header: string[]): number {
  const columns = STEP_NAMES.map((name) => header.findIndex((cell) => new RegExp(`^${name}$`, 'i').test(cell)));
  return columns.find((index) => index >= 0) ?? -1;
}
