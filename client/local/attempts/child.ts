import { spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { TRIAL_VARIABLE } from '../../../operator/engine/state/worker.ts';
import { attemptFiles, type ExitRecord } from '../state/attempt-folder.ts';
import { shortageMessage } from '../state/machine-fault.ts';
import { identify, signalGroup, type ProcessIdentity } from '../state/process-identity.ts';
import type { StartCommand } from './host.ts';
import type { Watchdog } from './watchdog.ts';

export type ChildEnd = Pick<ExitRecord, 'exitCode' | 'startError' | 'fault'>;

/** The exit code of an attempt whose process could not be started. */
export const NOT_STARTED = 128;

/**
 * The environment that trials inherit. It leaves out the trial variables of an outer trial, or of a script that was
 * being tried by hand.
 */
const INHERITED = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => name !== 'TRIAL_WORKER' && !TRIAL_VARIABLE.test(name)),
);

/** A child process and its process group. As in a container, the processes that it started are killed when it exits. */
export class Child {
  /** Undefined if the process could not be started. */
  readonly identity: ProcessIdentity | undefined;
  readonly #graceMs: number;
  #killer: NodeJS.Timeout | undefined;
  #hasEnded = false;

  /**
   * Starts the process, with its output in the attempt's log. `onEnd` is called once, and never before the constructor
   * returns.
   */
  constructor(
    { folder, argv: [program = '', ...args], env, cwd, graceMs }: StartCommand,
    watchdog: Watchdog,
    onEnd: (end: ChildEnd) => void,
  ) {
    this.#graceMs = graceMs;
    const end = (how: ChildEnd): void => {
      clearTimeout(this.#killer);
      this.signal('SIGKILL');
      this.#hasEnded = true;
      if (this.identity) watchdog.forget(this.identity.pid);
      onEnd(how);
    };
    const failToStart = (error: NodeJS.ErrnoException): void => {
      const { code = '', message } = error;
      const causes: Record<string, string> = { ENOENT: 'no such program', EACCES: 'it is not executable' };
      const startError = `cannot start ${program}: ${causes[code] ?? message}; check trial.command`;
      const fault = shortageMessage(error, `cannot start ${program} with its log in ${folder}`);
      end({ exitCode: NOT_STARTED, ...(fault ? { fault } : { startError }) });
    };
    let log: number | undefined;
    try {
      watchdog.start();
      log = openSync(attemptFiles(folder).log, 'a');
      const child = spawn(program, args, {
        cwd,
        env: { ...INHERITED, ...env },
        detached: true,
        stdio: ['ignore', log, log],
      });
      if (child.pid !== undefined) watchdog.watch(child.pid);
      child.on('error', failToStart);
      child.on('exit', (code, signal) => end({ exitCode: code ?? 128 + (signal ? constants.signals[signal] : 0) }));
      this.identity = child.pid === undefined ? undefined : identify(child.pid);
    } catch (error) {
      setImmediate(failToStart, error as Error);
    } finally {
      if (log !== undefined) closeSync(log);
    }
  }

  signal(signal: NodeJS.Signals): void {
    if (this.identity && !this.#hasEnded) signalGroup(this.identity.pid, signal);
  }

  /** Kills the process group once the grace period is over, unless `cancelKill` is called first. */
  killLater(): void {
    if (!this.#hasEnded) this.#killer ??= setTimeout(() => this.signal('SIGKILL'), this.#graceMs);
  }

  cancelKill(): void {
    clearTimeout(this.#killer);
    this.#killer = undefined;
  }
}
