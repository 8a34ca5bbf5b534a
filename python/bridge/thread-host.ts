import { AttemptRecords } from '../../client/local/attempts/attempt-records.ts';
import type { Host, HostCommand, HostListener, StartCommand } from '../../client/local/attempts/host.ts';
import type { FromWorker } from '../../client/local/attempts/worker-pool.ts';
import type { Channel } from './protocol.ts';

/** A thread cannot be killed. One that has not heeded a stop after this long is left behind, and its slot is freed. */
const ABANDON_AFTER_MS = 1000;

interface ThreadAttempt {
  command: StartCommand;
  abandoning?: NodeJS.Timeout;
}

/** Runs attempts on threads of the Python caller. */
export class ThreadHost implements Host {
  readonly #records: AttemptRecords;
  readonly #tell: Channel['tell'];
  readonly #running = new Map<string, ThreadAttempt>();

  constructor(listener: HostListener, tell: Channel['tell']) {
    this.#records = new AttemptRecords((report) => listener.report(report));
    this.#tell = tell;
  }

  send(command: HostCommand): void {
    if (command.kind === 'kill') {
      for (const folder of this.#running.keys()) this.send({ kind: 'stop', folder });
      for (const folder of this.#running.keys()) this.#end(folder, 0);
      return;
    }
    const { folder } = command;
    if (command.kind === 'start') {
      this.#running.set(folder, { command });
      this.#tell({
        kind: 'thread',
        folder,
        message: { kind: 'trial', assignment: command.assignment },
        env: command.env,
      });
      return;
    }
    const attempt = this.#running.get(folder);
    if (!attempt || attempt.abandoning) return;
    if (command.kind === 'stop') attempt.abandoning = setTimeout(() => this.#end(folder, 0), ABANDON_AFTER_MS);
    this.#tell({ kind: 'thread', folder, message: command });
  }

  receive(folder: string, message: FromWorker): void {
    const attempt = this.#running.get(folder);
    if (!attempt) return;
    if (message.kind === 'ended') this.#end(folder, message.exitCode);
    else if (message.kind === 'reported') this.#records.reported(folder);
    else this.#records.started(folder, { ...attempt.command.record, startTime: Date.now() });
  }

  close(): Promise<void> {
    for (const { abandoning } of this.#running.values()) clearTimeout(abandoning);
    return Promise.resolve();
  }

  #end(folder: string, exitCode: number): void {
    const { abandoning } = this.#running.get(folder) ?? {};
    clearTimeout(abandoning);
    this.#running.delete(folder);
    this.#records.exited(folder, { exitCode, wasStopped: abandoning && true });
  }
}
