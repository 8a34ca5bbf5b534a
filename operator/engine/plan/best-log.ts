/** Which ended attempts stay, so that the log of the best trial outlasts the job. */
import { isOpen, type Status, type Trial } from '../../api/status/status.ts';
import { runsOf, type Attempt, type RunWithId } from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';

/** Matches a refusal by a quota on the number of objects, such as `count/pods`. Other quotas leave ended pods out. */
const COUNT_QUOTA = /exceeded quota: .*requested: \S*count\//;
/** A shorter refusal often ends by itself, once the pods that are not kept have gone. */
const ROOM_WAIT_MS = 10_000;

/** Tests a closed attempt. `latest` is its run, unless its trial has left the status for an archive. */
type AttemptTest = (attempt: Attempt, latest: RunWithId | undefined) => boolean;

/**
 * Returns a test for the attempts that hold a log of the best trial or of the refit. A fold of an open trial passes it
 * too, since that trial may become the best.
 *
 * A worker's attempt is the last that it ran, but its log has the earlier ones too. Only the trials say which those
 * were. So if `archived` is undefined, because the trials are not at hand, every worker that was kept passes.
 */
export function holdsBestLog(status: Status, archived: readonly Trial[] | undefined): AttemptTest {
  const open = status.trials.filter(isOpen);
  const wanted = new Set([status.best?.number, 'refit', ...open.map(({ number }) => number)]);
  let workers: Set<string | undefined> | undefined;
  const findWorkers = (): Set<string | undefined> => {
    const isBest = ({ number }: Trial): boolean => number === status.best?.number;
    const best = status.trials.find(isBest) ?? archived?.find(isBest) ?? [];
    const runs = [
      ...open
        .concat(best)
        .flatMap(runsOf)
        .map(({ run }) => run),
      status.refit,
    ];
    return new Set(runs.map((run) => (run?.state === 'Succeeded' ? run.worker : undefined)));
  };
  return ({ id, worker, kept }, latest) => {
    const gaveResult = !latest || (latest.id.attempt === id.attempt && latest.run.state === 'Succeeded');
    if (gaveResult && wanted.has(id.trial)) return true;
    if (worker === undefined) return false;
    return archived ? (workers ??= findWorkers()).has(worker) : kept !== undefined;
  };
}

/** Whether trials have long been waiting for room in a quota that ended attempts take up. Trials come before logs. */
export function isShortOfRoom({ refusal, now }: { refusal?: Snapshot['refusal']; now: number }): boolean {
  return refusal !== undefined && now - refusal.since >= ROOM_WAIT_MS && COUNT_QUOTA.test(refusal.cause.message);
}
