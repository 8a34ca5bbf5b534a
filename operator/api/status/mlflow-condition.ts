/** The condition that says how much of a job has reached MLflow. */
import type { Condition, Status } from './status.ts';

export const MLFLOW_CONDITION = 'MlflowSynced';

/** Its reasons: the job has ended and is all sent; it has ended and is not; there is no server for it. */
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
