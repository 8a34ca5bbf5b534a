/** What keeps a job's open runs from going on. */
import type { Status } from '../../api/status/status.ts';
import { attemptKey, describeRun, openRuns, QUEUED, runKey, type AttemptId, type Cause } from '../state/attempt.ts';
import { BLOCKED_AFTER_MS, type Snapshot } from '../state/snapshot.ts';

interface Stuck extends Cause {
  id: AttemptId;
}

function causeOf(id: AttemptId, { attempts, refusal, backoffs, now }: Snapshot): Cause | undefined {
  const hasLasted = ({ since }: { since: number }): boolean => now - since >= BLOCKED_AFTER_MS;
  const progress = attempts.get(attemptKey(id))?.progress;
  const backoff = backoffs.get(runKey(id))?.cause;
  if (!progress) return refusal && hasLasted(refusal) ? refusal.cause : backoff;
  if (progress.kind === 'running') return progress.cause;
  if (progress.kind !== 'waiting') return undefined;
  return progress.cause && hasLasted(progress) ? progress.cause : backoff;
}

function describe(stuck: Stuck[], { attempts }: Snapshot): Cause | undefined {
  const [first] = stuck;
  if (!first) return undefined;
  const { id, reason, message } = first;
  const isRunning = attempts.get(attemptKey(id))?.progress.kind === 'running';
  const opening = reason === QUEUED ? 'Waiting to start' : isRunning ? 'Cannot finish' : 'Cannot start';
  const others = stuck.length > 1 ? ` and ${stuck.length - 1} more` : '';
  return { reason, message: `${opening} ${describeRun(id)}${others}: ${message}` };
}

export function waitCausesOf(status: Status, snapshot: Snapshot): Record<'blocked' | 'queued', Cause | undefined> {
  const stuck = openRuns(status).flatMap(({ id }): Stuck[] => {
    const cause = causeOf(id, snapshot);
    return cause ? [{ id, ...cause }] : [];
  });
  const blocked = stuck.filter(({ reason }) => reason !== QUEUED);
  const queued = stuck.filter(({ reason }) => reason === QUEUED);
  const { waitCause } = snapshot;
  return {
    blocked: describe(blocked, snapshot) ?? (waitCause?.reason === QUEUED ? undefined : waitCause),
    queued: describe(queued, snapshot) ?? (waitCause?.reason === QUEUED ? waitCause : undefined),
  };
}
