import { canonicalJson } from '../api/json.ts';
import type { Spec } from '../api/spec.ts';
import { isFinished, type Curve, type Trial } from '../api/status.ts';
import { Pruner } from '../search/pruning/pruner.ts';
import type { Referee } from './trial.ts';

/** Keeps a pruner informed of a job's curves. */
export class PruningDesk {
  #pruner: Pruner | undefined;
  #settings = '';
  #archivedSeen = 0;
  readonly #finishedSeen = new Set<number>();
  /** For each running trial, the attempt being watched and the last step that it was let through. */
  readonly #judged = new Map<number, { attempt: number | undefined; step: number | undefined }>();

  refereeFor(
    { pruning, objectives: [objective] }: Spec,
    archived: readonly Trial[],
    listed: readonly Trial[],
  ): Referee {
    if (!pruning || !objective) return () => false;
    if (!this.#pruner || this.#settings !== canonicalJson(pruning)) {
      this.#pruner = new Pruner(pruning, objective);
      this.#settings = canonicalJson(pruning);
      this.#archivedSeen = 0;
      this.#finishedSeen.clear();
      this.#judged.clear();
    }
    const pruner = this.#pruner;
    for (const trial of [...archived.slice(this.#archivedSeen), ...listed]) this.#learn(pruner, trial);
    this.#archivedSeen = archived.length;
    return (trial, curve) => this.#judge(pruner, trial, curve);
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
