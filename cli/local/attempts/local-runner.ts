import { fork, type ChildProcess } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { extname } from 'node:path';
import { resolveTemplate } from '../../../operator/api/container.ts';
import { canonicalJson } from '../../../operator/api/json.ts';
import { LIMITS } from '../../../operator/api/limits.ts';
import type { Spec } from '../../../operator/api/spec.ts';
import type { AttemptRunner } from '../../../operator/engine/backend.ts';
import { configFor } from '../../../operator/engine/plan/invocation.ts';
import { resultIsInLog } from '../../../operator/engine/results/outcome.ts';
import type { Disposal, Launch } from '../../../operator/engine/state/actions.ts';
import type { Attempt, AttemptId, Progress, RunWithId } from '../../../operator/engine/state/attempt.ts';
import type { AttemptLog, LogNeed } from '../../../operator/engine/state/log.ts';
import { attemptFiles, readAttempt, readEnd, type ExitRecord, type StartRecord } from '../state/attempt-folder.ts';
import { isLiving, signalGroup } from '../state/process-identity.ts';
import { attemptFolder } from '../state/state-folder.ts';
import { commandLineFor } from './command-line.ts';
import { LogFile, scanTail } from './log-file.ts';
import type { Machine } from './machine.ts';
import type { Report, SupervisorCommand } from './supervisor.ts';

const SUPERVISOR = new URL(`./supervisor${extname(import.meta.url)}`, import.meta.url);
const DEFAULT_GRACE_SECONDS = 5;

interface ChildAttempt {
  state: Attempt;
  spec: Spec;
  log?: LogFile;
  devices?: string[];
}

function progressAfter(folder: string, startTime: number, { wasStopped, startError, ...exit }: ExitRecord): Progress {
  if (wasStopped) return { kind: 'lost', message: 'its process was stopped' };
  const result = readEnd(attemptFiles(folder).result, LIMITS.resultBytes).bytes.toString();
  const failure = startError === undefined ? undefined : { reason: 'StartError', message: startError };
  return { kind: 'exited', startTime, ...exit, result, failure };
}

/** The attempts of one local job, as child processes. */
export class LocalRunner implements AttemptRunner {
  readonly #jobFolder: string;
  readonly #cwd: string;
  readonly #wake: (error?: Error) => void;
  readonly #attempts = new Map<string, ChildAttempt>();
  /** The launches that wait for a GPU, oldest first, by their folders. */
  readonly #queue = new Map<string, Launch>();
  readonly #machine: Machine;
  readonly #supervisor: ChildProcess;

  constructor(jobFolder: string, cwd: string, machine: Machine, wake: (error?: Error) => void) {
    this.#machine = machine;
    this.#jobFolder = jobFolder;
    this.#cwd = cwd;
    this.#wake = wake;
    // Detached, so that Ctrl-C reaches this process alone, which then stops the trials in good order.
    this.#supervisor = fork(SUPERVISOR, { detached: true, execArgv: [], stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
    this.#supervisor.on('message', ({ folder, exit }: Report) => this.#onExit(folder, exit));
    this.#supervisor.on('error', wake).on('exit', () => {
      for (const folder of this.#attempts.keys()) killLeftover(readAttempt(folder).start);
      wake(new Error('the process that supervises the trials was killed. Run the same command again to go on'));
    });
  }

  observe(): Promise<Attempt[]> {
    this.#startQueued();
    return Promise.resolve([...this.#attempts.values()].map(({ state }) => state));
  }

  /** Takes over what an earlier run left of an attempt. Returns the time at which it ended, if known. */
  recover({ id, owner }: Pick<RunWithId, 'id' | 'owner'>, spec: Spec): number {
    const folder = attemptFolder(this.#jobFolder, id);
    const { start, exit } = readAttempt(folder);
    if (!exit) killLeftover(start);
    // After a power cut, the journal may have planned this trial anew with other parameters.
    if (start?.point === canonicalJson(owner.params) && exit && !exit.wasStopped) {
      this.#attempts.set(folder, { spec, state: runningSince(id, start) });
      this.#onExit(folder, exit);
    }
    return exit?.endTime ?? 0;
  }

  launch(launch: Launch): Promise<void> {
    const { id, spec, generation, revision } = launch;
    const folder = attemptFolder(this.#jobFolder, id);
    if (!mkdirSync(folder, { recursive: true })) {
      this.recover(launch, spec);
      if (this.#attempts.has(folder)) return Promise.resolve();
      for (const file of Object.values(attemptFiles(folder))) rmSync(file, { force: true });
    }
    const state: Attempt = { id, generation, revision, progress: { kind: 'waiting', since: Date.now() } };
    this.#attempts.set(folder, { spec, state });
    this.#queue.set(folder, launch);
    this.#startQueued();
    this.#wake();
    return Promise.resolve();
  }

  #startQueued(): void {
    for (const [folder, launch] of this.#queue) {
      const { id, owner, spec, generation } = launch;
      const devices = this.#machine.takeGpus(spec);
      if (!devices) return;
      this.#queue.delete(folder);
      const grace = resolveTemplate(spec.trial).template.spec?.terminationGracePeriodSeconds;
      const graceMs = (typeof grace === 'number' ? grace : DEFAULT_GRACE_SECONDS) * 1000;
      const record = { startTime: Date.now(), point: canonicalJson(owner.params), generation };
      const [files, config] = [attemptFiles(folder), configFor(launch)];
      if (config) writeFileSync(files.config, config);
      const variables = { ...launch.variables, ...this.#machine.variablesFor(launch, devices) };
      const commandLine = commandLineFor({ ...launch, variables }, files, process.env);
      this.#command({ kind: 'start', folder, ...commandLine, cwd: this.#cwd, graceMs, record });
      this.#attempts.set(folder, { spec, devices, state: runningSince(id, record) });
    }
  }

  readLog({ id }: Attempt, need: LogNeed): AttemptLog {
    // The file keeps all of it.
    if (need === 'keep') return undefined;
    const folder = attemptFolder(this.#jobFolder, id);
    const attempt = this.#attempts.get(folder);
    if (!attempt) return 'lost';
    const path = attemptFiles(folder).log;
    if (need === 'tail') return scanTail(path, attempt.spec).digest;
    attempt.log ??= new LogFile(path, attempt.spec, this.#wake);
    return need === 'follow' ? attempt.log.follow() : attempt.log.whole();
  }

  /** The lines of its log that an attempt's result was read from. None if the result was in its file. */
  sourcesOf(id: AttemptId): string[] {
    const { state, log } = this.#attempts.get(attemptFolder(this.#jobFolder, id)) ?? {};
    if (state?.progress.kind !== 'exited' || !resultIsInLog(state.progress)) return [];
    const digest = state.log ?? log?.whole();
    return typeof digest === 'object' ? [...new Set([...digest.sources.values()].map(({ line }) => line))] : [];
  }

  dispose(disposals: Disposal[]): Promise<void> {
    for (const { attempt } of disposals) this.#remove(attempt.id);
    // An attempt that was only waiting goes at once, with no exit to bring the next step.
    if (disposals.some(({ attempt }) => attempt.progress.kind === 'waiting')) this.#wake();
    return Promise.resolve();
  }

  /** Stops an attempt if it runs, and forgets it once it has ended. Its folder stays. */
  #remove(id: AttemptId): void {
    const folder = attemptFolder(this.#jobFolder, id);
    const attempt = this.#attempts.get(folder);
    if (!attempt) return;
    this.#queue.delete(folder);
    attempt.log?.close();
    attempt.state = { ...attempt.state, removing: true };
    if (attempt.state.progress.kind === 'running') this.#command({ kind: 'stop', folder });
    else this.#attempts.delete(folder);
  }

  killAll(): void {
    this.#command({ kind: 'kill' });
  }

  /** The supervisor stops whatever still runs. */
  close(): void {
    for (const { log } of this.#attempts.values()) log?.close();
    this.#supervisor.removeAllListeners('exit');
    if (this.#supervisor.connected) this.#supervisor.disconnect();
    this.#supervisor.unref();
  }

  #command(command: SupervisorCommand): void {
    this.#supervisor.send(command);
  }

  #onExit(folder: string, exit: ExitRecord): void {
    const attempt = this.#attempts.get(folder);
    const progress = attempt?.state.progress;
    if (!attempt || progress?.kind !== 'running') return;
    if (attempt.state.removing) this.#attempts.delete(folder);
    const { digest, isWhole } = scanTail(attemptFiles(folder).log, attempt.spec);
    const ended = { progress: progressAfter(folder, progress.startTime, exit), log: isWhole ? digest : undefined };
    attempt.state = { ...attempt.state, ...ended };
    this.#machine.releaseGpus(attempt.devices ?? []);
    this.#wake();
  }
}

function runningSince(id: AttemptId, { startTime, generation }: StartRecord): Attempt {
  return { id, generation, progress: { kind: 'running', startTime } };
}

function killLeftover(start: StartRecord | undefined): void {
  if (start?.process && isLiving(start.process)) signalGroup(start.process.pid, 'SIGKILL');
}
