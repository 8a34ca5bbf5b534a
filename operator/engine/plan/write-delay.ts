import { sameJson } from '../../api/json.ts';
import { isOpen, type Run, type Status, type Trial } from '../../api/status/status.ts';

/** A short trial's start is written together with its result, which saves a write per trial. */
const STARTED_DELAY_MS = 2000;
const CURVE_DELAY_MS = 15_000;

function runDelay(before: Run | undefined, after: Run): number {
  if (!before || before.attempt !== after.attempt || before.reason !== after.reason) return 0;
  if (before.state === after.state) return Infinity;
  return isOpen(before) && isOpen(after) ? STARTED_DELAY_MS : 0;
}

function trialDelay(before: Trial | undefined, after: Trial): number {
  if (before === after) return Infinity;
  const folds = (after.folds ?? []).map((fold, index) => runDelay(before?.folds?.[index], fold));
  return Math.min(runDelay(before, after), ...folds, sameJson(before?.curve, after.curve) ? Infinity : CURVE_DELAY_MS);
}

/** How long a change of status may wait to share a write with another: 0 if it cannot, Infinity if nothing changed. */
export function writeDelay(before: Status | undefined, after: Status): number {
  const head = ({ trials, counts, ...rest }: Status): object => rest;
  if (!before || before.trials.length !== after.trials.length || !sameJson(head(before), head(after))) return 0;
  return after.trials.reduce((delay, trial, i) => Math.min(delay, trialDelay(before.trials[i], trial)), Infinity);
}
