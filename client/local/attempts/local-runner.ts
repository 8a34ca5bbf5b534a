import { rmSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { canonicalJson } from '../../../operator/api/json.ts';
import { LIMITS } from '../../../operator/api/limits.ts';
import type { Spec } from '../../../operator/api/spec/spec.ts';
import type { Status } from '../../../operator/api/status/status.ts';
import type { AttemptRunner } from '../../../operator/engine/backend.ts';
import { configFor } from '../../../operator/engine/plan/invocation.ts';
import { resultIsInLog } from '../../../operator/engine/results/outcome.ts';
import type { Disposal, Launch } from '../../../operator/engine/state/actions.ts';
import type { Attempt, AttemptId, Progress, RunWithId, Span } from '../../../operator/engine/state/attempt.ts';
import type { AttemptLog, LogNeed } from '../../../operator/engine/state/log.ts';
import { listEarlierFiles, type EarlierFiles } from '../../../operator/files/metrics/listing.ts';
import { attemptFiles, readAttempt, readEnd, type ExitRecord, type StartRecord } from '../state/attempt-folder.ts';
import type { Journal } from '../state/journal.ts';
import { isLiving, signalGroup } from '../state/process-identity.ts';
import { attemptFolder, makeFolder, trialFolder } from '../state/state-folder.ts';
import { FolderTidier } from './folder-tidier.ts';
import type { Host, HostListener, HostReport } from './host.ts';
import { LogFile, scanTail } from './log-file.ts';
import type { Machine } from './machine.ts';
import { metricsPathOf, MetricsWatcher, sharesMetricsFile } from './metrics-watcher.ts';
import { startCommandFor } from './start-command.ts';

/**
 * How long the step that records an attempt's start is put off, so that a shorter attempt needs only one step in all.
 */
const START_NOTICE_MS = 50;

interface LocalAttempt {
  state: Attempt;
  run: Pick<RunWithId, 'id' | 'owner'>;
  spec: Spec;
  log?: LogFile;
  /** Set from the attempt's start on, if the job has a `metricsFile`. */
  metrics?: MetricsWatcher | undefined;
  devices?: string[];
  /** Whether the attempt has been handed to the host, which has yet to report its exit. */
  isHosted?: boolean;
  /** Set while a worker waits for the answer to a report. The answer is sent once a step has `seen` the new point. */
  report?: 'unseen' | 'seen' | undefined;
  /** Whether the answers to its reports advise it to end itself. */
  shouldStop?: boolean;
}

export interface LocalRunnerParts {
  jobFolder: string;
  /** The working directory of the trials. */
  cwd: string;
  machine: Machine;
  openHost: (listener: HostListener) => Host;
  wake: (error?: Error) => void;
  /** The job's journal. It must be closed before the runner is. */
  journal: Pick<Journal, 'whenOnDisk'>;
  /** While this returns false for an attempt, it stays queued, as do later ones. Call `startQueued` when it turns true. */
  mayStart?: (id: AttemptId) => boolean;
}

function progressAfter(folder: string, startTime: number | undefined, exit: ExitRecord): Progress {
  const { wasStopped, startError, endTime, exitCode } = exit;
  if (wasStopped) return { kind: 'lost', message: 'its process was stopped' };
  const result = readEnd(attemptFiles(folder).result, LIMITS.resultBytes).bytes.toString();
  const failure = startError === undefined ? undefined : { reason: 'StartError', message: startError };
  const [signal] = Object.entries(constants.signals).find(([, number]) => number === exitCode - 128) ?? [];
  return { kind: 'exited', startTime, endTime, exitCode, signal, result, failure };
}

/** The attempts of one local job. Each has a folder, and a host runs it. */
export class LocalRunner implements AttemptRunner {
  /** While set, no further attempt is handed to the host. */
  isPaused = false;
  readonly #parts: LocalRunnerParts;
  readonly #host: Host;
  readonly #tidier: FolderTidier;
  /** The attempts, by the paths of their folders. */
  readonly #attempts = new Map<string, LocalAttempt>();
  /** The launches that wait for a GPU, a shared metrics file or `mayStart`, oldest first. */
  readonly #queue = new Map<string, Launch>();
  #startNotice: NodeJS.Timeout | undefined;

  constructor(parts: LocalRunnerParts) {
    this.#parts = parts;
    this.#tidier = new FolderTidier(parts.jobFolder, parts.journal, (folder) =>
      [...this.#attempts.values()].some(
        ({ isHosted, run }) => isHosted && trialFolder(parts.jobFolder, run) === folder,
      ),
    );
    this.#host = parts.openHost({
      report: (report) => this.#orStopRun(() => this.#onReport(report)),
      fail: (error) => {
        parts.wake(error);
        this.#orStopRun(() => {
          for (const [folder, { isHosted }] of this.#attempts) if (isHosted) killLeftover(readAttempt(folder).start);
        });
      },
    });
  }

  observe(): Promise<Attempt[]> {
    clearTimeout(this.#startNotice);
    this.#startNotice = undefined;
    this.#startQueued();
    return Promise.resolve([...this.#attempts.values()].map(({ state }) => state));
  }

  /**
   * Takes over an attempt of an earlier run: keeps its result if it finished, and kills its process if that still
   * lives. Returns when the attempt ended, or 0 if that is unknown.
   */
  recover({ id, owner }: Pick<RunWithId, 'id' | 'owner'>, spec: Spec): number {
    const folder = this.#folderOf(id);
    const { start, exit } = readAttempt(folder);
    if (!exit) killLeftover(start);
    // After a power cut, the journal may have planned this trial anew with other parameters.
    const isSameTrial = start?.point === canonicalJson(owner.params);
    // Anything may have written to a shared metrics file since, so such an attempt runs again.
    if (isSameTrial && exit && !exit.wasStopped && !sharesMetricsFile(spec)) {
      const { generation, startTime } = start;
      const state: Attempt = { id, generation, progress: { kind: 'running', startTime } };
      const attempt: LocalAttempt = { spec, run: { id, owner }, state };
      attempt.metrics = this.#watchMetrics(attempt, start.earlierMetrics);
      this.#attempts.set(folder, attempt);
      this.#onExit(folder, attempt, exit);
    }
    return exit?.endTime ?? 0;
  }

  /** Tidies the folders of the attempts that a killed run has recorded. `status` is the stored one, with every trial. */
  tidyLeftovers(status: Status): void {
    this.#tidier.tidyLeftovers(status);
  }

  launch(launch: Launch): Promise<void> {
    const { id, owner, spec, generation, revision } = launch;
    const folder = this.#folderOf(id);
    if (!makeFolder(folder)) {
      this.recover(launch, spec);
      if (this.#attempts.has(folder)) return Promise.resolve();
      for (const file of Object.values(attemptFiles(folder))) rmSync(file, { force: true });
    }
    const state: Attempt = { id, generation, revision, progress: { kind: 'waiting', since: Date.now() } };
    this.#attempts.set(folder, { spec, run: { id, owner }, state });
    this.#queue.set(folder, launch);
    this.#startQueued();
    return Promise.resolve();
  }

  readLog({ id }: Attempt, need: LogNeed): AttemptLog {
    // Nothing needs saving, since the log file stays in the attempt's folder.
    if (need === 'keep') return undefined;
    const folder = this.#folderOf(id);
    const attempt = this.#attempts.get(folder);
    if (!attempt) return 'lost';
    if (attempt.metrics) {
      const digest = attempt.isHosted ? attempt.metrics.follow() : attempt.metrics.whole();
      if (!digest || need === 'follow') return digest;
      return { ...digest, tail: scanTail(attemptFiles(folder).log, attempt.spec).digest.tail };
    }
    if (need === 'tail') return scanTail(attemptFiles(folder).log, attempt.spec).digest;
    if (attempt.report) attempt.report = 'seen';
    const log = this.#logOf(folder, attempt);
    return need === 'follow' ? log.follow() : log.whole();
  }

  /** The lines of its log that an attempt's result was read from. None if the result was in its file. */
  sourcesOf(id: AttemptId): string[] {
    const { state, log, metrics } = this.#attempts.get(this.#folderOf(id)) ?? {};
    if (state?.progress.kind !== 'exited' || !resultIsInLog(state.progress)) return [];
    const digest = state.log ?? (metrics ?? log)?.whole();
    return typeof digest === 'object' ? [...new Set([...digest.sources.values()].map(({ line }) => line))] : [];
  }

  advise({ id }: Attempt): Promise<void> {
    const attempt = this.#attempts.get(this.#folderOf(id));
    if (attempt) attempt.shouldStop = true;
    return Promise.resolve();
  }

  /** Stops the attempts that run, and forgets each once it has ended. What it printed or saved stays. */
  dispose(disposals: Disposal[]): Promise<void> {
    const ended: LocalAttempt['run'][] = [];
    for (const folder of disposals.map(({ attempt }) => this.#folderOf(attempt.id))) {
      const attempt = this.#attempts.get(folder);
      if (!attempt) continue;
      attempt.log?.close();
      attempt.metrics?.close();
      attempt.state = { ...attempt.state, removing: true };
      if (attempt.isHosted) this.#host.send({ kind: 'stop', folder });
      else {
        this.#attempts.delete(folder);
        ended.push(attempt.run);
      }
      // A queued attempt has no process whose exit would trigger the next step, so the step is triggered here.
      if (this.#queue.delete(folder)) this.#parts.wake();
    }
    this.#tidier.tidy(ended);
    return Promise.resolve();
  }

  /**
   * Lets each waiting worker go on whose report the last step has judged without stopping it. Call this after each
   * step.
   */
  answerReports(): void {
    for (const [folder, attempt] of this.#attempts) {
      if (attempt.report !== 'seen') continue;
      attempt.report = undefined;
      this.#host.send({ kind: 'continue', folder, shouldStop: attempt.shouldStop });
    }
  }

  /** Starts the queued attempts that can start now, without waiting for the next step. */
  startQueued(): void {
    this.#orStopRun(() => this.#startQueued());
  }

  killAll(): void {
    this.#host.send({ kind: 'kill' });
  }

  async close(): Promise<void> {
    clearTimeout(this.#startNotice);
    for (const reader of [...this.#attempts.values()].flatMap(({ log, metrics }) => [log, metrics])) reader?.close();
    await this.#host.close();
    const stopped = [...this.#attempts.values()].filter(({ state }) => state.removing);
    for (const attempt of stopped) attempt.isHosted = false;
    this.#tidier.close(stopped.map(({ run }) => run));
  }

  /**
   * Runs an event handler, and passes its error to the run. Uncaught, the error would end the process with no
   * explanation.
   */
  #orStopRun(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#parts.wake(error as Error);
    }
  }

  #folderOf(id: AttemptId): string {
    return attemptFolder(this.#parts.jobFolder, id);
  }

  #logOf(folder: string, attempt: LocalAttempt): LogFile {
    return (attempt.log ??= new LogFile(attemptFiles(folder).log, attempt.spec, this.#parts.wake));
  }

  /** A local attempt has its GPUs to itself, but no cores. */
  #spansOf({ spec, devices }: LocalAttempt, startTime: number | undefined, endTime?: number): Span[] {
    // An attempt that was recovered from an earlier run no longer has its devices.
    const gpus = devices?.length ?? this.#parts.machine.gpusPerAttempt(spec);
    return [{ key: '', startTime, endTime, cpus: 0, gpus }];
  }

  #metricsPath({ spec, run }: LocalAttempt): string | undefined {
    return metricsPathOf(spec, trialFolder(this.#parts.jobFolder, run), this.#parts.cwd);
  }

  #watchMetrics(attempt: LocalAttempt, earlier: EarlierFiles = {}): MetricsWatcher | undefined {
    const path = this.#metricsPath(attempt);
    return path === undefined ? undefined : new MetricsWatcher(path, attempt.spec, earlier, this.#parts.wake);
  }

  /** Whether another attempt still writes to the metrics file that this launch would, or has yet to be read from it. */
  #awaitsMetricsFile({ spec }: Launch): boolean {
    return sharesMetricsFile(spec) && [...this.#attempts.values()].some(({ metrics }) => metrics && !metrics.hasEnded);
  }

  #startQueued(): void {
    const { machine, cwd, jobFolder, mayStart = () => true } = this.#parts;
    for (const [folder, launch] of this.#queue) {
      const attempt = this.#attempts.get(folder);
      const mustWait = this.isPaused || !mayStart(launch.id) || this.#awaitsMetricsFile(launch);
      const devices = mustWait ? undefined : machine.takeGpus(launch.spec);
      if (!devices || !attempt) return;
      this.#queue.delete(folder);
      const files = attemptFiles(folder);
      const config = configFor(launch);
      writeFileSync(files.result, '');
      if (config) writeFileSync(files.config, config);
      const saved = trialFolder(jobFolder, launch);
      // After a power cut, this trial may have been planned anew with other parameters.
      if (launch.id.attempt === 0) rmSync(saved, { recursive: true, force: true });
      makeFolder(saved);
      const variables = { ...launch.variables, ...machine.variablesFor(launch, devices) };
      const metricsPath = this.#metricsPath(attempt);
      const earlierMetrics = metricsPath === undefined ? undefined : listEarlierFiles(metricsPath);
      Object.assign(attempt, { devices, isHosted: true, metrics: this.#watchMetrics(attempt, earlierMetrics) });
      const command = startCommandFor({ ...launch, variables }, folder, saved, cwd);
      if (!sharesMetricsFile(launch.spec)) command.record.earlierMetrics = earlierMetrics;
      this.#host.send(command);
    }
  }

  #onReport(report: HostReport): void {
    const attempt = this.#attempts.get(report.folder);
    if (!attempt?.isHosted) return;
    // A fault of the machine stops the run. The next run treats this attempt as interrupted, and repeats it.
    if (report.kind === 'exited' && report.exit.fault) throw new Error(report.exit.fault);
    if (report.kind === 'exited') this.#onExit(report.folder, attempt, report.exit);
    else if (report.kind === 'started') {
      const { startTime } = report;
      attempt.state = {
        ...attempt.state,
        progress: { kind: 'running', startTime },
        spans: this.#spansOf(attempt, startTime),
      };
      if (attempt.spec.trial.reuse) this.#tidier.workerStarted(report.folder);
      this.#startNotice ??= setTimeout(() => this.#parts.wake(), START_NOTICE_MS);
    } else void this.#readReport(report.folder, attempt);
  }

  async #readReport(folder: string, attempt: LocalAttempt): Promise<void> {
    await this.#logOf(folder, attempt).readMore();
    attempt.report = 'unseen';
    this.#parts.wake();
  }

  #onExit(folder: string, attempt: LocalAttempt, exit: ExitRecord): void {
    const { progress, removing } = attempt.state;
    const startTime = progress.kind === 'running' ? progress.startTime : undefined;
    const { digest, isWhole } = scanTail(attemptFiles(folder).log, attempt.spec);
    if (removing) this.#attempts.delete(folder);
    // The metrics are read even if the engine does not ask for them, since a queued attempt may wait for the file.
    else attempt.metrics?.whole();
    attempt.isHosted = false;
    attempt.state = {
      ...attempt.state,
      progress: progressAfter(folder, startTime, exit),
      spans: this.#spansOf(attempt, startTime, exit.endTime),
      log: isWhole && !attempt.metrics ? digest : undefined,
    };
    if (removing) this.#tidier.tidy([attempt.run]);
    this.#parts.machine.releaseGpus(attempt.devices ?? []);
    this.#parts.wake();
  }
}

function killLeftover(start: StartRecord | undefined): void {
  if (start?.process && isLiving(start.process)) signalGroup(start.process.pid, 'SIGKILL');
}
