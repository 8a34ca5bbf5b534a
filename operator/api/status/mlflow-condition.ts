/** The condition that says how much of a job has reached MLflow. */
import type { Condition, Status } from './status.ts';

export const MLFLOW_CONDITION = 'MlflowSynced';

/**
 * The condition's reasons. Synced: the job has ended, and all of it has been sent. CatchingUp: the job has ended, and
 * some of it has not been sent. NotConfigured: there is no server to send it to.
 */
export const SYNCED = 'Synced';
export const CATCHING_UP = 'CatchingUp';
export const NOT_CONFIGURED = 'NotConfigured';

export function mlflowCondition(status: Status | undefined): Condition | undefined {
  return status?.conditions.find(({ type }) => type === MLFLOW_CONDITION);
}

/** Whether an ended job has results that may yet reach MLflow. */
export function awaitsMlflow(status: Status | undefined): boolean {
  return ![undefined, SYNCED, NOT_CONFIGURED].includes(mlflowCondition(status)?.reason);
}
