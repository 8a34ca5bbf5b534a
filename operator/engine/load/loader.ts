import { trialGeneration, type TuningJob } from '../../api/job.ts';
import type { Problem } from '../../api/schema/rule.ts';
import { INITIAL_STATUS, type Status } from '../../api/status/status.ts';
import { spaceSize } from '../../search/space/size.ts';
import { Refusal, type AttemptRunner, type Backend } from '../backend.ts';
import { logNeed } from '../results/log-need.ts';
import { attemptKey, openRuns, trialRevision, type Attempt, type Cause } from '../state/attempt.ts';
import { commandHash } from '../state/commands.ts';
import { SizeBudget } from '../state/size-budget.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { History } from './history.ts';
import { PruningModel } from './pruning-model.ts';
import { RerunBackoff } from './rerun-backoff.ts';
import { setupOf, startedOver } from './start-over.ts';
import { WarmStart } from './warm-start.ts';

export interface Step {
  job: TuningJob;
  problems: readonly Problem[];
  interrupted?: boolean;
  /** Whether even a change that could wait is written, since no later step may come. */
  writesAtOnce?: boolean;
  /** Why no new trial should be planned for now, where only the backend knows. */
  waitCause?: Cause | undefined;
}

type Loaded = Omit<Snapshot, 'exhaustedAt' | 'refusal' | 'spans'> | { status: Status; missingArchive: Cause };

/** Reads all that a step needs. A restart before the job's first write of its status draws another seed. */
export class Loader {
  readonly #history = new History();
  readonly #warmStart = new WarmStart();
  readonly #pruning = new PruningModel();
  readonly #backoff = new RerunBackoff();
  /** Computed once for each generation of the spec. */
  #derived: Pick<Snapshot, 'generation' | 'revision' | 'command' | 'setup' | 'points'> | undefined;
  #seed: number | undefined;

  async load(step: Step, { clock, store, runner }: Backend): Promise<Loaded> {
    const { job, problems, interrupted = false } = step;
    const { spec, metadata } = job;
    const generation = trialGeneration(job);
    if (this.#derived?.generation !== generation) {
      const points = problems.length > 0 || spec.learnSpace ? Infinity : spaceSize(spec.space, spec.spaceConstraints);
      this.#derived = {
        generation,
        revision: trialRevision(spec),
        command: commandHash(spec),
        setup: setupOf(spec),
        points,
      };
    }
    this.#seed = spec.seed ?? job.status?.seed ?? this.#seed ?? store.drawSeed();
    let status: Status = { ...(job.status ?? INITIAL_STATUS), seed: this.#seed };
    const missingArchive = await this.#history.load(status, store);
    if (missingArchive) return { status, missingArchive };

    status = startedOver(status, this.#derived.setup, metadata);

    const size = new SizeBudget(job);
    const isWarmStartValid = !problems.some(({ path }) => path[1] === 'warmStart');
    let waitCause = (await this.#warmStart.load(job, isWarmStartValid, store)) ?? step.waitCause;
    status = { ...status, warmStart: this.#warmStart.chosen };
    try {
      status = await this.#history.archiveOverflow(status, size, store);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      waitCause = { reason: error.reason, message: `Cannot archive trials: ${error.message}` };
    }
    const observed = await runner.observe(openRuns(status));
    const basis = { ...this.#derived, jobName: metadata.name, spec, problems, interrupted, status, now: clock.now() };
    const terms = { spec, generation, countedFrom: status.countedFrom ?? 0 };
    const archivedTrials = this.#history.trials;
    const archived = this.#history.totalsUnder(terms);
    const loaded = { ...basis, size, waitCause, archivedTrials, archived, attempts: withLogs(observed, basis, runner) };
    const toPrune = this.#pruning.toPrune(loaded);
    const backoffs = this.#backoff.backoffs(loaded);
    return {
      ...loaded,
      pastJobs: this.#warmStart.jobs ?? [],
      uselessPastJobs: this.#warmStart.useless,
      toPrune,
      pruner: this.#pruning.pruner,
      backoffs,
    };
  }
}

function withLogs(
  attempts: Attempt[],
  basis: Pick<Snapshot, 'spec' | 'problems' | 'status' | 'now'>,
  runner: AttemptRunner,
): Map<string, Attempt> {
  // A result that a mistyped pattern would misread stays with its attempt until the pattern is corrected.
  const canRead = !basis.problems.some(({ path }) => path.includes('metricPatterns') || path.includes('stepPattern'));
  const open = new Set(openRuns(basis.status).map(({ id }) => attemptKey(id)));
  return new Map(
    attempts.map((attempt) => {
      const key = attemptKey(attempt.id);
      const need = canRead && open.has(key) && !attempt.log ? logNeed(basis, attempt) : undefined;
      return [key, need ? { ...attempt, log: runner.readLog(attempt, need) } : attempt];
    }),
  );
}
