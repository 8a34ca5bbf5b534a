import { canonicalJson } from '../../api/json.ts';
import { pruningOf } from '../../api/spec/validation.ts';
import { isFinished, isOpen, type Curve, type Trial } from '../../api/status/status.ts';
import type { PruningRule } from '../../search/pruning/pruning-rule.ts';
import { pruningRuleOf } from '../../search/pruning/rule.ts';
import { attemptKey, deadlineOf } from '../state/attempt.ts';
import { isSetAside, SHOULD_STOP } from '../state/counted.ts';
import { wholeCurve } from '../state/curve.ts';
import type { Snapshot } from '../state/snapshot.ts';

/** The pruner, with the curves that it has seen. After a restart, it is rebuilt from the stored curves. */
export class PruningModel {
  #pruner: PruningRule | undefined;
  #settings = '';
  #archivedSeen = 0;
  readonly #finishedSeen = new Set<number>();
  /** For each running trial, the attempt being watched and the last step that it was let through. */
  readonly #judged = new Map<number, { attempt: number | undefined; step: number | undefined }>();

  /** The rule as of the last call of `toPrune`. */
  get pruner(): PruningRule | undefined {
    return this.#pruner;
  }

  /** The numbers of the running trials that should stop now. */
  toPrune(loaded: Pick<Snapshot, 'spec' | 'status' | 'archivedTrials' | 'attempts' | 'now' | 'setup'>): Set<number> {
    const { spec, status, archivedTrials: archived, attempts, now, setup } = loaded;
    const settings = canonicalJson([spec.pruning ?? null, setup]);
    if (this.#settings !== settings) {
      this.#pruner = pruningRuleOf({ ...spec, pruning: pruningOf(spec) });
      this.#settings = settings;
      this.#archivedSeen = 0;
      this.#finishedSeen.clear();
      this.#judged.clear();
    }
    const pruner = this.#pruner;
    if (!pruner) return new Set();
    for (const trial of [...archived.slice(this.#archivedSeen), ...status.trials])
      if (!isSetAside(trial, status.countedFrom ?? 0)) this.#learn(pruner, trial);
    this.#archivedSeen = archived.length;
    const rejected = status.trials.filter(isOpen).filter((trial) => {
      const attempt = attempts.get(attemptKey({ trial: trial.number, attempt: trial.attempt ?? 0 }));
      const isRunning = attempt?.progress.kind === 'running' && now < deadlineOf(spec, attempt);
      if (!isRunning || trial.reason === SHOULD_STOP || typeof attempt.log !== 'object') return false;
      return this.#judge(pruner, trial, wholeCurve(trial, attempt.log.curve));
    });
    return new Set(rejected.map(({ number }) => number));
  }

  #learn(pruner: PruningRule, trial: Trial): void {
    const { number, attempt, curve = [] } = trial;
    if (this.#finishedSeen.has(number)) return;
    if (isFinished(trial)) {
      this.#finishedSeen.add(number);
      this.#judged.delete(number);
    } else {
      if (this.#judged.has(number) && this.#judged.get(number)?.attempt === attempt) return;
      // A stored curve was judged before it was stored, so a restart does not judge its rungs again.
      this.#judged.set(number, { attempt, step: curve.at(-1)?.[0] });
    }
    pruner.observe(number, curve, trial);
  }

  #judge(pruner: PruningRule, trial: Trial, curve: Curve): boolean {
    const { number, attempt } = trial;
    const judged = this.#judged.get(number)?.step;
    const step = curve.at(-1)?.[0];
    if (step === judged) return false;
    pruner.observe(number, curve, trial);
    // A trial that was added by hand is never pruned, since whoever added it wants to see its result.
    const prune = trial.added === undefined && pruner.shouldPrune(number, curve, judged);
    if (!prune) this.#judged.set(number, { attempt, step });
    return prune;
  }
}
