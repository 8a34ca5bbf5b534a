import type { JobRef } from '../../contract/names.ts';
import type { JobObserver } from '../../engine/observer.ts';
import type { Log } from '../../kube/log.ts';
import { keyOf } from '../../kube/resource.ts';
import { eventsFor } from '../../telemetry/events.ts';
import type { Cluster } from '../cluster/cluster.ts';

/** Logs a job's events, and records them as Kubernetes Events. */
export function eventRecorder(job: JobRef, cluster: Cluster, log: Log): JobObserver {
  return {
    statusWritten(before, after) {
      for (const event of eventsFor(before, after)) {
        log.info({ job: keyOf(job), reason: event.reason, detail: event.message }, 'milestone');
        cluster.createEvent(job, event).catch((error: unknown) => {
          log.warn({ job: keyOf(job), error: (error as Error).message }, 'cannot record an Event');
        });
      }
    },
  };
}
