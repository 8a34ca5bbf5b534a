import type { Backend } from '../backend.ts';
import type { JobObserver } from '../observer.ts';
import type { Actions } from '../plan/actions.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { Disposer } from './disposer.ts';
import { Launcher } from './launcher.ts';
import { settleAll } from './settle.ts';

/** Carries out a step's actions: launches first, and then disposals, which may make room for more launches. */
export class Executor {
  readonly #launcher = new Launcher();
  readonly #disposer = new Disposer();
  readonly #observer: JobObserver;

  constructor(observer: JobObserver) {
    this.#observer = observer;
  }

  get refusal(): Snapshot['refusal'] {
    return this.#launcher.refusal;
  }

  get dueTimes(): number[] {
    return [...this.#launcher.wakeTimes(), ...this.#disposer.wakeTimes()];
  }

  /**
   * Launches and disposes of attempts, and returns whether work is left for another step. `isCurrent` says that the
   * status behind the actions is known not to be stale.
   */
  async act(
    { launches, toAdvise, disposals, isIdle }: Actions,
    isCurrent: boolean,
    backend: Backend,
  ): Promise<boolean> {
    const { clock, store, runner } = backend;
    await settleAll(toAdvise.map((attempt) => runner.advise(attempt)));
    const reusable = disposals.map(({ attempt }) => attempt).filter(({ isReusable }) => isReusable);
    if (reusable.length > 0) this.#launcher.retryNow();
    const due = this.#launcher.due(launches, clock.now());
    // A stale status could list as open an attempt that has since been recorded and removed.
    if (due.length > 0 && !isCurrent) await store.confirmCurrent();
    const withVariables = due.map(async (each) => ({
      ...each,
      variables: await this.#observer.variablesFor?.(each.id),
    }));
    const launched = await this.#launcher.launch(await Promise.all(withVariables), reusable, backend);
    const isRefused = this.refusal !== undefined;
    const { hasSwept, hasMore } = await this.#disposer.sweep(disposals, isRefused || isIdle, { clock, runner });
    if (hasSwept) this.#launcher.retryNow();
    return (
      hasMore || (hasSwept && isRefused) || (launched > 0 && launched === due.length && launched < launches.length)
    );
  }
}
