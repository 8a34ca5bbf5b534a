import type { Status } from '../api/status/status.ts';
import type { Usage } from '../api/status/usage.ts';
import { Executor } from './act/executor.ts';
import type { Backend } from './backend.ts';
import { Loader, type Step } from './load/loader.ts';
import { SpanMemory } from './load/span-memory.ts';
import { combineObservers, type JobObserver } from './observer.ts';
import { actionsFor } from './plan/actions.ts';
import { plan, withSuggestions } from './plan/plan.ts';
import { haltedStatus, summarize } from './plan/summary.ts';
import { BLOCKED_RECHECK_MS, nextWake } from './plan/wake.ts';
import { record } from './record/record.ts';
import { usageOfRuns, withUsage } from './record/usage.ts';
import { openRuns } from './state/attempt.ts';
import { isSlow, SearchModel } from './suggest/search-model.ts';
import type { Suggester } from './suggest/suggester.ts';
import { StatusWriter } from './write/status-writer.ts';

/** Drives one job. Everything that it remembers can be lost: a new one continues from what is stored. */
export class Reconciler {
  readonly #loader = new Loader();
  readonly #spans = new SpanMemory();
  readonly #search: SearchModel;
  readonly #writer: StatusWriter;
  readonly #executor: Executor;
  readonly #observer: Required<JobObserver>;

  constructor(suggester: Suggester, observers: JobObserver[]) {
    this.#observer = combineObservers(observers);
    this.#search = new SearchModel(suggester);
    this.#writer = new StatusWriter(this.#observer);
    this.#executor = new Executor(this.#observer);
  }

  /** Takes one step. Returns the time at which the next is due even if nothing happens, or Infinity. */
  async reconcile(step: Step, backend: Backend): Promise<number> {
    const { job } = step;
    const { clock } = backend;
    const writer = this.#writer;
    writer.startStep(job.status);

    const loaded = await this.#loader.load(step, backend);
    if ('missingArchive' in loaded) {
      await writer.offer(haltedStatus(loaded.status, loaded.missingArchive, job, clock.now()), backend);
      return clock.now() + BLOCKED_RECHECK_MS;
    }
    const exhaustedAt = (): number | undefined => this.#search.exhaustedAt(loaded.generation);
    const spans = this.#spans.update(loaded);
    const snapshot = { ...loaded, spans, exhaustedAt: exhaustedAt(), refusal: this.#executor.refusal };

    const recorded = record(snapshot);

    const planned = plan(recorded.status, snapshot);
    const suggesting = this.#search.suggest(planned, snapshot);
    const complete = (status: Status): Status =>
      this.#observer.amendStatus(withUsage(status, snapshot), job, snapshot.now);
    // Results share a write with the trials that follow them, unless the suggestions are slow.
    if (recorded.finished.length > 0 && planned.wanted.length > 0 && (await isSlow(suggesting, clock))) {
      await writer.write(complete(summarize(planned.status, snapshot)), backend);
    }
    const points = await suggesting;
    const status = complete(withSuggestions(planned, points, { ...snapshot, exhaustedAt: exhaustedAt() }));

    await writer.offer(status, backend, step.writesAtOnce);
    this.#observer.jobStored({ ...job, status: writer.stored }, snapshot.archivedTrials);

    // Only the stored status is acted on, so a trial is stored before it starts, and a result before it is released.
    const hasMoreActions = await this.#executor.act(actionsFor(writer.stored, snapshot), writer.hasWritten, backend);

    const isPartial = recorded.deferred || points.length < planned.wanted.length;
    const dueTimes = [writer.dueAt, ...this.#executor.dueTimes];
    return hasMoreActions ? snapshot.now : nextWake(status, snapshot, isPartial, dueTimes);
  }

  /** What the attempts that were open at the last step have used until `now`. No status holds that yet. */
  unrecordedUsage(now: number): Usage {
    return usageOfRuns(openRuns(this.#writer.stored), { spans: this.#spans.spans, now });
  }

  close(wasDeleted = false): void {
    this.#search.close();
    this.#observer.close(wasDeleted);
  }
}
