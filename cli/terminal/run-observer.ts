import type { TuningJob } from '../../operator/api/job.ts';
import { hasEnded, WARNINGS, trueCondition } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import type { JobObserver } from '../../operator/engine/observer.ts';
import { runsOf, type AttemptId } from '../../operator/engine/state/attempt.ts';
import { eventsFor } from '../../operator/telemetry/events.ts';
import type { ProgressView } from './progress.ts';

/** The events that a local run prints. The rest show in its progress and its summary. */
const PRINTED = ['Blocked', 'Throttled', 'MlflowBehind'];

/** Shows a local run's progress. `sourcesOf` gives the lines that an attempt's result was read from. */
export function runObserver(job: TuningJob, view: ProgressView, sourcesOf: (id: AttemptId) => string[]): JobObserver {
  return {
    statusWritten(before, status) {
      view.update({ ...job, status }, before);
      const first = before?.counts.succeeded ? undefined : status.trials.find(({ state }) => state === 'Succeeded');
      const [run] = first ? runsOf(first) : [];
      for (const line of run ? sourcesOf(run.id) : []) view.say(oneLine(`    read from: ${line}`));
      for (const { reason, message } of eventsFor(before, status)) {
        if (PRINTED.includes(reason)) view.say(oneLine(message));
        const warning = WARNINGS.some((type) => type === reason) && !hasEnded(status) && trueCondition(status, reason);
        if (warning) view.say(oneLine(`${warning.type}: ${warning.message}`));
      }
    },
  };
}
