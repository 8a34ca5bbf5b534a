import type { AttemptPool, AttemptRecords } from './attempt-records.ts';
import { Child } from './child.ts';
import type { StartCommand } from './host.ts';
import type { Watchdog } from './watchdog.ts';

/** Gives each attempt a process of its own. */
export class ProcessPool implements AttemptPool {
  readonly #records: AttemptRecords;
  readonly #watchdog: Watchdog;
  readonly #running = new Map<string, { child: Child; wasStopped?: true }>();

  constructor(records: AttemptRecords, watchdog: Watchdog) {
    this.#records = records;
    this.#watchdog = watchdog;
  }

  start(command: StartCommand): void {
    const { folder, record } = command;
    const child = new Child(command, this.#watchdog, (end) => {
      const { wasStopped } = this.#running.get(folder) ?? {};
      this.#running.delete(folder);
      this.#records.exited(folder, { ...end, wasStopped });
    });
    this.#running.set(folder, { child });
    if (child.identity) this.#records.started(folder, { ...record, process: child.identity });
  }

  stop(folder: string): void {
    const running = this.#running.get(folder);
    if (!running || running.wasStopped) return;
    running.wasStopped = true;
    running.child.signal('SIGTERM');
    running.child.killLater();
  }

  stopAll(isImmediate: boolean): void {
    for (const [folder, { child }] of this.#running) {
      this.stop(folder);
      if (isImmediate) child.signal('SIGKILL');
    }
  }
}
