import type { Params } from '../../api/space/space.ts';
import { elapsedSeconds } from '../../api/status/status.ts';
import type { Clock } from '../backend.ts';
import type { Plan } from '../plan/plan.ts';
import type { Snapshot } from '../state/snapshot.ts';
import type { Suggester } from './suggester.ts';
import { foundSpace, type LearnedParameter } from '../../api/space/learned.ts';
import type { Spec } from '../../api/spec/spec.ts';

/** A result waits this long for the suggestion that could share its write. */
const SHARED_WRITE_WAIT_MS = 200;

/** The spec as the search sees it. A learned parameter's count is left out, since any change starts a new search. */
export function searchedSpec(spec: Spec, found: readonly LearnedParameter[] | undefined): Spec {
  return spec.learnSpace ? { ...spec, space: foundSpace(spec.space, found).map(({ trials, ...rest }) => rest) } : spec;
}

/** A job's search. After a restart, a new search learns from the stored trials, and suggests the same points. */
export class SearchModel {
  #exhausted: { number: number; generation: number } | undefined;
  readonly #suggester: Suggester;

  constructor(suggester: Suggester) {
    this.#suggester = suggester;
  }

  /**
   * The trial number for which no untried point was left. It holds for one generation, since an edit may widen the
   * space.
   */
  exhaustedAt(generation: number): number | undefined {
    return this.#exhausted?.generation === generation ? this.#exhausted.number : undefined;
  }

  async suggest({ status, number, wanted }: Plan, snapshot: Snapshot): Promise<Params[]> {
    if (wanted.length === 0) return [];
    const { generation, pastJobs, archivedTrials } = snapshot;
    const spec = searchedSpec(snapshot.spec, status.space);
    const history = { pastJobs, archived: archivedTrials, listed: status.trials, countedFrom: status.countedFrom };
    const elapsed = elapsedSeconds(status, snapshot.now);
    const request = { spec, seed: status.seed ?? 0, ...history, number, wanted, elapsed };
    const { points, exhausted } = await this.#suggester.suggest(request);
    // Points that use the space up may never be stored, so only an empty answer proves that it is spent.
    if (exhausted && points.length === 0) this.#exhausted = { number, generation };
    return points;
  }

  close(): void {
    this.#suggester.close();
  }
}

/** Whether results should be written without waiting any longer for these suggestions. */
export async function isSlow(suggesting: Promise<Params[]>, clock: Clock): Promise<boolean> {
  return !(await Promise.race([suggesting.then(Boolean, () => false), clock.pause(SHARED_WRITE_WAIT_MS)]));
}
