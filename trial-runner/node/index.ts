/** `parzen/trial`: what a Node script needs to be a trial. It has no dependencies, so this file can also be copied. */
import { writeFileSync } from 'node:fs';

/** A number is the first objective. An object holds metrics by name, and may have Hyperopt's `status`. */
export type Result = number | Record<string, unknown>;

/** A pod's termination message holds 4,096 bytes. */
const ERROR_CHARACTERS = 600;

/** This trial's parameters. Inactive ones are absent. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller knows its own space
export function params<Params = Record<string, unknown>>(): Params {
  const json = process.env.TRIAL_PARAMS;
  if (json === undefined) {
    throw new Error(`TRIAL_PARAMS is not set: use parzen run, or set it yourself, as in TRIAL_PARAMS='{"depth":3}'`);
  }
  return JSON.parse(json) as Params;
}

function writeResult(result: Result): void {
  const text = typeof result === 'number' ? String(result) : JSON.stringify(result);
  // In place: in a pod the file is a mount, which cannot be replaced.
  if (process.env.TRIAL_RESULT) writeFileSync(process.env.TRIAL_RESULT, text);
  else console.log(text);
}

/** Calls the objective with this trial's parameters, and reports its result or its error. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller knows its own space
export async function run<Params = Record<string, unknown>>(
  objective: (params: Params) => Result | undefined | Promise<Result | undefined>,
): Promise<void> {
  try {
    const result = await objective(params<Params>());
    if (result !== undefined) writeResult(result);
  } catch (error) {
    console.error(error);
    writeResult({ status: 'fail', error: String(error).slice(0, ERROR_CHARACTERS) });
    process.exitCode = 1;
  }
}
