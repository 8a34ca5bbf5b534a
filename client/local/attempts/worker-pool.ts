/** Runs attempts in workers that outlive them. */
import { NEVER_CALLED_RUN } from '../../../operator/engine/state/worker.ts';
import type { AttemptPool, AttemptRecords } from './attempt-records.ts';
import type { Child, ChildEnd } from './child.ts';
import type { LocalAssignment, StartCommand } from './host.ts';

export type ToWorker =
  | { kind: 'trial'; assignment: LocalAssignment | undefined }
  | { kind: 'continue' | 'stop'; shouldStop?: boolean | undefined };

/** A message from a worker. `retires` means that the worker is about to exit, and takes no further trial. */
export type FromWorker = { kind: 'started' | 'reported' } | { kind: 'ended'; exitCode: number; retires?: boolean };

export interface WorkerProcess extends Pick<Child, 'identity' | 'signal' | 'killLater' | 'cancelKill'> {
  send(message: ToWorker): void;
  /** Tells the worker that no trial will follow. */
  dismiss(): void;
}

export interface WorkerListener {
  message(message: FromWorker): void;
  end(end: ChildEnd): void;
}

interface PoolWorker {
  /** The worker's command line, environment and folder. It takes only attempts with the same key. */
  key: string;
  process: WorkerProcess;
  /** Whether the worker has ever started a trial. */
  hasStartedTrial?: boolean;
  isRetiring?: boolean;
  attempt?: { command: StartCommand; phase: 'assigned' | 'running' | 'reported'; wasStopped?: true } | undefined;
}

export class WorkerPool implements AttemptPool {
  readonly #records: AttemptRecords;
  readonly #spawn: (command: StartCommand, listener: WorkerListener) => WorkerProcess;
  readonly #workers = new Set<PoolWorker>();

  constructor(records: AttemptRecords, spawn: (command: StartCommand, listener: WorkerListener) => WorkerProcess) {
    this.#records = records;
    this.#spawn = spawn;
  }

  start(command: StartCommand): void {
    const key = JSON.stringify([command.argv, command.env, command.cwd]);
    const idle = [...this.#workers].filter(({ attempt, isRetiring }) => !attempt && !isRetiring);
    let worker = idle.find((each) => each.key === key);
    if (!worker) {
      // The idle workers have another command or environment, and may hold the GPU that the new worker needs.
      for (const each of idle) this.#retire(each);
      worker = this.#add(key, command);
    }
    worker.attempt = { command, phase: 'assigned' };
    worker.process.send({ kind: 'trial', assignment: command.assignment });
  }

  continue(folder: string, shouldStop?: boolean): void {
    const { attempt, process } = this.#workerOf(folder) ?? {};
    if (attempt?.phase !== 'reported' || attempt.wasStopped) return;
    attempt.phase = 'running';
    process?.send({ kind: 'continue', shouldStop });
  }

  /**
   * Stops an attempt. A worker that waits in `report` is told to end the trial, and can be reused. Any other worker
   * gets SIGTERM, and is retired.
   */
  stop(folder: string): void {
    const worker = this.#workerOf(folder);
    if (!worker?.attempt || worker.attempt.wasStopped) return;
    worker.attempt.wasStopped = true;
    worker.process.killLater();
    if (worker.attempt.phase === 'reported') worker.process.send({ kind: 'stop' });
    else {
      this.#retire(worker);
      worker.process.signal('SIGTERM');
    }
  }

  stopAll(isImmediate: boolean): void {
    for (const worker of this.#workers) {
      if (worker.attempt) this.stop(worker.attempt.command.folder);
      this.#retire(worker);
      if (isImmediate) worker.process.signal('SIGKILL');
    }
  }

  #workerOf(folder: string): PoolWorker | undefined {
    return [...this.#workers].find(({ attempt }) => attempt?.command.folder === folder);
  }

  #add(key: string, command: StartCommand): PoolWorker {
    const listener: WorkerListener = {
      message: (message) => this.#onMessage(worker, message),
      end: (end) => this.#onEnd(worker, end),
    };
    const worker: PoolWorker = { key, process: this.#spawn(command, listener) };
    this.#workers.add(worker);
    return worker;
  }

  #retire(worker: PoolWorker): void {
    worker.isRetiring = true;
    worker.process.dismiss();
    worker.process.killLater();
  }

  #onMessage(worker: PoolWorker, message: FromWorker): void {
    const { attempt, process } = worker;
    if (!attempt) return;
    const { folder, record } = attempt.command;
    if (message.kind === 'started') {
      [attempt.phase, worker.hasStartedTrial] = ['running', true];
      this.#records.started(folder, { ...record, startTime: Date.now(), process: process.identity });
    } else if (message.kind === 'ended') {
      // If the worker is being retired, its stopped attempt keeps its slot and its GPU until the process has exited.
      if (worker.isRetiring && attempt.wasStopped) return;
      worker.attempt = undefined;
      process.cancelKill();
      if (message.retires) this.#retire(worker);
      this.#records.exited(folder, { exitCode: message.exitCode, wasStopped: attempt.wasStopped });
    } else if (!attempt.wasStopped) {
      attempt.phase = 'reported';
      this.#records.reported(folder);
    }
  }

  #onEnd(worker: PoolWorker, end: ChildEnd): void {
    const { attempt, hasStartedTrial } = worker;
    this.#workers.delete(worker);
    worker.attempt = undefined;
    if (!attempt) return;
    const { command, phase, wasStopped } = attempt;
    // The worker died between two trials. That is not this attempt's fault, so it goes to another worker.
    if (phase === 'assigned' && hasStartedTrial && !wasStopped && !end.startError) {
      this.start(command);
      return;
    }
    const startError = end.startError ?? (phase === 'assigned' && end.exitCode === 0 ? NEVER_CALLED_RUN : undefined);
    this.#records.exited(command.folder, { ...end, startError, wasStopped });
  }
}
