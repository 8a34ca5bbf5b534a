import { canonicalJson } from '../../api/json.ts';
import { isFinished, isOpen, type Curve, type Trial } from '../../api/status.ts';
import { Pruner } from '../../search/pruning/pruner.ts';
import { attemptKey, deadlineOf } from '../state/attempt.ts';
import { wholeCurve } from '../state/curve.ts';
import type { Snapshot } from '../state/snapshot.ts';

/** The pruner, with the curves that it has seen. If it is lost, it is rebuilt from the stored curves. */
export class PruningModel {
  #pruner: Pruner | undefined;
  #settings = '';
  #archivedSeen = 0;
  readonly #finishedSeen = new Set<number>();
  /** For each running trial, the attempt being watched and the last step that it was let through. */
  readonly #judged = new Map<number, { attempt: number | undefined; step: number | undefined }>();

  /** The numbers of the running trials that should stop now. */
  toPrune(loaded: Pick<Snapshot, 'spec' | 'status' | 'archivedTrials' | 'attempts' | 'now'>): Set<number> {
    const { spec, status, archivedTrials: archived, attempts, now } = loaded;
    const [pruning, objective] = [spec.pruning, spec.objectives[0]];
    if (!pruning || !objective) return new Set();
    if (!this.#pruner || this.#settings !== canonicalJson(pruning)) {
      this.#pruner = new Pruner(pruning, objective);
      this.#settings = canonicalJson(pruning);
      this.#archivedSeen = 0;
      this.#finishedSeen.clear();
      this.#judged.clear();
    }
    const pruner = this.#pruner;
    for (const trial of [...archived.slice(this.#archivedSeen), ...status.trials]) this.#learn(pruner, trial);
    this.#archivedSeen = archived.length;
    const rejected = status.trials.filter(isOpen).filter((trial) => {
      const attempt = attempts.get(attemptKey({ trial: trial.number, attempt: trial.attempt ?? 0 }));
      const isRunning = attempt?.progress.kind === 'running' && now < deadlineOf(spec, attempt);
      if (!isRunning || typeof attempt.log !== 'object') return false;
      return this.#judge(pruner, trial, wholeCurve(trial, attempt.log.curve));
    });
    return new Set(rejected.map(({ number }) => number));
  }

  #learn(pruner: Pruner, trial: Trial): void {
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
    pruner.observe(number, curve);
  }

  #judge(pruner: Pruner, { number, attempt }: Trial, curve: Curve): boolean {
    const judged = this.#judged.get(number)?.step;
    const step = curve.at(-1)?.[0];
    if (step === judged) return false;
    pruner.observe(number, curve);
    const prune = pruner.shouldPrune(number, curve, judged);
    if (!prune) this.#judged.set(number, { attempt, step });
    return prune;
  }
}
