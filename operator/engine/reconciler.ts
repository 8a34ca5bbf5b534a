/** One step of a job: the engine's rules, and the order in which their effects reach the backend. */
import type { TuningJob } from '../api/job.ts';
import type { Problem } from '../api/rule.ts';
import type { Params } from '../api/space.ts';
import { UNSEEN_STATUS, type Status } from '../api/status.ts';
import type { PastJob } from '../search/search.ts';
import { spaceSize } from '../search/space/size.ts';
import { disposalsFor, launchesFor } from './actions.ts';
import { attemptKey, openRuns, trialRevision, type Cause } from './attempt.ts';
import { Refusal, type Backend } from './backend.ts';
import { History } from './history.ts';
import type { Launch } from './invocation.ts';
import { Janitor } from './janitor.ts';
import { Launcher } from './launcher.ts';
import { admit, plan, type Plan } from './plan.ts';
import { record } from './record.ts';
import { PruningDesk } from './referee.ts';
import { logNeed, type Moment, type Sighting } from './run.ts';
import type { Situation } from './situation.ts';
import { SizeBudget } from './size.ts';
import { StatusWriter } from './status-writer.ts';
import type { Suggester } from './suggester.ts';
import { frozen, summarize } from './summary.ts';
import { withTracker, type Tracker } from './tracker.ts';
import { HOLD_RECHECK_MS, nextWake } from './wake.ts';

/** A result waits this long for the suggestion that could share its write. */
const SHARED_WRITE_WAIT_MS = 200;

export interface Step {
  job: TuningJob;
  problems: readonly Problem[];
  interrupted?: boolean;
}

export interface ReconcilerParts {
  suggester: Suggester;
  newTracker?: ((job: TuningJob) => Tracker) | undefined;
}

/** Drives one job. All that it remembers is a cache or a timer: a new one continues from what is stored. */
export class Reconciler {
  readonly #history: History;
  readonly #suggester: Suggester;
  readonly #newTracker: ReconcilerParts['newTracker'];
  readonly #launcher = new Launcher();
  readonly #janitor = new Janitor();
  readonly #pruning = new PruningDesk();
  #lastWriter: StatusWriter | undefined;
  #pastJobs: PastJob[] | undefined;
  #derived: Pick<Situation, 'generation' | 'revision' | 'points'> | undefined;
  #seed: number | undefined;
  #exhaustedAt: number | undefined;
  #tracking: { experiment: string; tracker: Tracker } | undefined;

  constructor(job: TuningJob, { suggester, newTracker }: ReconcilerParts) {
    this.#history = new History(job.spec);
    this.#suggester = suggester;
    this.#newTracker = newTracker;
  }

  close(wasDeleted = false): void {
    this.#suggester.close();
    this.#tracking?.tracker.close(wasDeleted);
  }

  /** Returns the time at which it wants to run again even if nothing happens; Infinity for never. */
  async reconcile(step: Step, backend: Backend): Promise<number> {
    const { job } = step;
    const writer = (this.#lastWriter = new StatusWriter(job.status, backend, this.#lastWriter));
    this.#seed = job.status?.seed ?? job.spec.seed ?? this.#seed ?? backend.drawSeed();
    let start: Status = { ...(job.status ?? UNSEEN_STATUS), seed: this.#seed };
    const gap = await this.#history.load(start, backend);
    if (gap) {
      await writer.offer(frozen(start, gap, { generation: job.metadata.generation, now: backend.now() }));
      return backend.now() + HOLD_RECHECK_MS;
    }

    this.#chooseTracker(job);
    const size = new SizeBudget(job);
    let hold = await this.#loadPastJobs(step, backend);
    try {
      start = await this.#history.relieve(start, size, backend);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      hold = { reason: error.reason, message: `Cannot archive trials: ${error.message}` };
    }

    const situation = { ...(await this.#survey(step, start, backend)), size, hold };
    const { status, isPartial } = await this.#decide(start, situation, writer, backend).catch((error: unknown) => {
      // The points that used up the space may never have been stored.
      this.#exhaustedAt = undefined;
      throw error;
    });
    this.#tracking?.tracker.follow({ ...job, status: writer.stored }, this.#history.trials);
    const hasMore = await this.#act(job, situation, writer, backend);
    if (hasMore || (isPartial && !hold)) return situation.now;
    return nextWake(status, situation, [writer.dueAt, ...this.#launcher.wakeTimes(), ...this.#janitor.wakeTimes()]);
  }

  #chooseTracker(job: TuningJob): void {
    const experiment = job.spec.mlflow?.experiment;
    if (experiment === this.#tracking?.experiment) return;
    this.#tracking?.tracker.close();
    this.#tracking = experiment && this.#newTracker ? { experiment, tracker: this.#newTracker(job) } : undefined;
  }

  /** A job waits for the jobs that it names. Once it has begun, it goes on without any that have been deleted. */
  async #loadPastJobs({ job }: Step, backend: Backend): Promise<Cause | undefined> {
    if (this.#pastJobs) return undefined;
    const names = (job.spec.warmStart ?? []).map(({ name }) => name).filter((name) => name !== job.metadata.name);
    const found = await Promise.all(names.map((name) => backend.readPastJob(name)));
    const missing = names.filter((_, index) => !found[index]);
    if (missing.length > 0 && !job.status?.startTime) {
      const message = `warmStart names ${missing.join(', ')}, but there is no such valid job here. Create it, or recreate this job without it.`;
      return { reason: 'WarmStartMissing', message };
    }
    this.#pastJobs = found.filter((past) => past !== undefined);
    return undefined;
  }

  async #survey(step: Step, status: Status, backend: Backend): Promise<Omit<Situation, 'size' | 'hold'>> {
    const { job, problems, interrupted = false } = step;
    const { spec, metadata } = job;
    if (this.#derived?.generation !== metadata.generation) {
      const points = problems.length > 0 ? Infinity : spaceSize(spec.space);
      this.#derived = { generation: metadata.generation, revision: trialRevision(spec), points };
    }
    const open = openRuns(status);
    const observations = await backend.observe(open);
    const moment: Moment = { ...this.#derived, spec, now: backend.now() };
    // A result that a mistyped pattern would misread stays with its attempt until the pattern is corrected.
    const canReadLogs = !problems.some(({ path }) => path.includes('metricPatterns'));
    const openKeys = new Set(open.map(({ id }) => attemptKey(id)));
    const sightings = observations.map((observation): [string, Sighting] => {
      const key = attemptKey(observation.id);
      const need = canReadLogs && openKeys.has(key) ? logNeed(moment, observation) : undefined;
      return [
        key,
        need && !observation.log ? { ...observation, log: backend.readLog(observation, need) } : observation,
      ];
    });
    return {
      ...this.#derived,
      ...moment,
      problems,
      interrupted,
      sightings: new Map(sightings),
      archived: this.#history.tally,
      exhaustedAt: this.#exhaustedAt,
      referee: this.#pruning.refereeFor(spec, this.#history.trials, status.trials),
      refusal: this.#launcher.refusal(moment.now),
    };
  }

  /** Records results and plans their successors: in one write, unless the suggestion is slow. */
  async #decide(
    start: Status,
    situation: Situation,
    writer: StatusWriter,
    backend: Backend,
  ): Promise<{ status: Status; isPartial: boolean }> {
    const conclude = (status: Status, known: Situation): Status =>
      withTracker(summarize(status, known), start, this.#tracking?.tracker, known.now);
    const recorded = record(start, situation);
    let planned = plan(recorded.status, situation);
    const asking = this.#suggest(planned, situation);
    if (recorded.finished.length > 0 && planned.wanted.length > 0) {
      const answered = asking.then(Boolean, () => false);
      const isQuick = await Promise.race([answered, backend.pause(SHARED_WRITE_WAIT_MS)]);
      if (!isQuick) await writer.write(conclude(planned.status, situation));
    }
    const points = await asking;
    const informed = { ...situation, exhaustedAt: this.#exhaustedAt };
    // Learning that the space is spent may end the search, and so call for the refit.
    if (points.length === 0 && planned.wanted.length > 0) planned = plan(planned.status, informed);
    const status = conclude(admit(planned, points, informed), informed);
    await writer.offer(status);
    const wantsArchive = situation.size.overflow(status).length > 0;
    return { status, isPartial: recorded.deferred || wantsArchive || points.length < planned.wanted.length };
  }

  async #suggest({ status, number, wanted }: Plan, { spec }: Situation): Promise<Params[]> {
    if (wanted.length === 0) return [];
    const history = { pastJobs: this.#pastJobs ?? [], archived: this.#history.trials, listed: status.trials };
    const { points, exhausted } = await this.#suggester.suggest({
      spec,
      seed: status.seed ?? 0,
      ...history,
      number,
      wanted,
    });
    if (exhausted) this.#exhaustedAt = number + points.length;
    return points;
  }

  /** Record, then launch; record, then release: only the stored status is acted on. Returns whether work is left. */
  async #act(job: TuningJob, situation: Situation, writer: StatusWriter, backend: Backend): Promise<boolean> {
    const { stored, hasWritten } = writer;
    if (!stored) return false;
    const { spec, generation, revision, sightings, problems, now } = situation;
    const common = { jobName: job.metadata.name, spec, seed: stored.seed ?? 0, generation, revision };
    const waiting = problems.length > 0 ? [] : launchesFor(stored, sightings);
    const launches = waiting.map(({ id, owner }) => ({ ...common, id, owner }));
    const due = this.#launcher.due(launches, now);
    // A stale status could list as open an attempt that has since been recorded and removed.
    if (due.length > 0 && !hasWritten) await backend.confirmCurrent();
    const equip = async (launch: Launch): Promise<Launch> => ({
      ...launch,
      variables: await this.#tracking?.tracker.variablesFor(launch.id),
    });
    const launched = await this.#launcher.launch(await Promise.all(due.map(equip)), backend);
    const isEager = this.#launcher.isRefused || openRuns(stored).length === 0;
    const { hasSwept, hasMore } = await this.#janitor.sweep(disposalsFor(spec, stored, sightings), isEager, backend);
    if (hasSwept) this.#launcher.hurry();
    return (
      hasMore ||
      (hasSwept && this.#launcher.isRefused) ||
      (launched > 0 && launched === due.length && launched < waiting.length)
    );
  }
}
