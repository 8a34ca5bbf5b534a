/** What holds for reused workers, wherever they run. docs/reference/workers.md describes the protocol. */

/** The variables of Parzen's own that differ from trial to trial. */
export const TRIAL_VARIABLE =
  /^TRIAL_(PARAMS|SPACE|NUMBER|SEED|RESULT|DIR|FOLD|FOLDS|REPEAT|TRAIN_RATIO|SPLIT_SEED|REFIT)$/;

/** Whether a worker gets this variable with each trial, and not at its start. */
export function isPerTrial(name: string): boolean {
  return TRIAL_VARIABLE.test(name) || name === 'MLFLOW_RUN_ID';
}

export const NEVER_CALLED_RUN =
  "the command ended without calling run of parzen_trial or parzen/trial, as trial.reuse needs: call it, with this version's helper, or remove trial.reuse";
