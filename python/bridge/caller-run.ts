import { resolve } from 'node:path';
import type { HostListener } from '../../client/local/attempts/host.ts';
import { Machine } from '../../client/local/attempts/machine.ts';
import { supervisorHost } from '../../client/local/attempts/supervisor-host.ts';
import { LocalRun } from '../../client/local/local-run.ts';
import { lacksGpu, localProblems, NO_GPU } from '../../client/local/requirements.ts';
import { readJob } from '../../client/local/state/journal.ts';
import { claimFolder, editedJob } from '../../client/local/state/open-job.ts';
import { jobFolder } from '../../client/local/state/state-folder.ts';
import { checkManifest } from '../../client/manifest/jobs.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { editProblems } from '../../operator/api/rules/edit-rules.ts';
import { WARNINGS, trueCondition, type Status } from '../../operator/api/status/status.ts';
import type { AttemptId } from '../../operator/engine/state/attempt.ts';
import { eventsFor } from '../../operator/telemetry/events.ts';
import { invalid } from './invalid.ts';
import type { Channel, Message } from './protocol.ts';
import { ThreadHost } from './thread-host.ts';

/** The events that the caller prints. It learns the rest from the status. */
const NOTICES: string[] = ['Blocked', 'Throttled', 'MlflowBehind', ...WARNINGS];

export interface RunParams {
  manifest: unknown;
  stateDir: string;
  /** The generation of the stored job that the manifest was fitted to, or 0 if there was none. */
  generation: number | null;
  fresh: boolean;
  /** Whether the caller runs the trials on its own threads. */
  onThreads: boolean;
  /** Whether no trial starts until the caller has answered each `status` with `seen`, so that it can stop the job first. */
  isLockstep: boolean;
  /** Whether each trial waits for the caller's `start`, so that the caller can prepare it, or never run it. */
  startsOnRequest?: boolean;
  /** For the workers, but no part of the job. */
  env: Record<string, string>;
}

/** One local job, run for the Python caller. It holds the job's folder until the engine exits. */
export class CallerRun {
  readonly #params: RunParams;
  readonly #tell: Channel['tell'];
  #threads: ThreadHost | undefined;
  #run: LocalRun | undefined;
  /** How many statuses the caller has yet to answer with `seen`. */
  #unseen = 0;
  /** The trials for which the caller has sent `start`. */
  readonly #requested = new Set<AttemptId['trial']>();

  constructor(params: RunParams, { tell, listen }: Channel) {
    this.#params = params;
    this.#tell = tell;
    listen((message) => this.#receive(message));
  }

  async run(): Promise<void> {
    const { manifest: value, stateDir, generation, fresh, onThreads, startsOnRequest, env } = this.#params;
    const { metadata, problems, spec } = checkManifest(value);
    const findJob = (name: string): TuningJob | undefined => readJob(jobFolder(stateDir, { name }));
    const machine = new Machine(process.env);
    const hasBegun = (): boolean => !fresh && Boolean(metadata && findJob(metadata.name)?.status?.startTime);
    if (spec && problems.length === 0)
      problems.push(...localProblems({ spec }, machine, (name) => Boolean(findJob(name)) || hasBegun()));
    if (!metadata || !spec || problems.length > 0) throw invalid('Invalid', problems);

    const folder = resolve(jobFolder(stateDir, metadata));
    claimFolder(folder, fresh);
    Object.assign(process.env, env);
    const openHost = onThreads
      ? (listener: HostListener) => (this.#threads = new ThreadHost(listener, this.#tell))
      : supervisorHost;
    const mayStart = ({ trial }: AttemptId): boolean =>
      this.#unseen === 0 && (!startsOnRequest || this.#requested.has(trial));
    const run = (this.#run = new LocalRun({
      jobFolder: folder,
      cwd: process.cwd(),
      machine,
      openHost,
      findJob,
      mayStart,
    }));
    try {
      await run.recover();
      const stored = run.job;
      if (generation !== null && generation !== (stored?.metadata.generation ?? 0))
        throw new Error(`the job ${metadata.name} was edited while this call began: repeat the call`);
      const refused = editProblems(stored, spec);
      if (refused.length > 0) throw invalid('InvalidEdit', refused);
      const job = editedJob(stored, { metadata, spec });
      this.#tell({ kind: 'opened', folder, stored, job: { ...job, status: undefined } });
      if (lacksGpu(spec, machine)) this.#tell({ kind: 'notice', reason: 'NoGpu', message: NO_GPU });
      await run.run(job, {
        statusWritten: (before, after) => this.#tellStatus(before, after),
      });
    } finally {
      await run.close();
    }
  }

  #receive(message: Message): void {
    if (message.kind === 'thread') this.#threads?.receive(message.folder, message.message);
    else if (message.kind === 'start') {
      this.#requested.add(message.trial);
      this.#run?.startQueued();
    } else if (message.kind !== 'seen') this.#run?.interrupt();
    else if (--this.#unseen === 0) this.#run?.startQueued();
  }

  #tellStatus(before: Status | undefined, after: Status): void {
    const known = new Set(before?.trials);
    if (this.#params.isLockstep) this.#unseen++;
    this.#tell({ kind: 'status', status: { ...after, trials: after.trials.filter((trial) => !known.has(trial)) } });
    for (const { reason, message } of eventsFor(before, after)) {
      if (NOTICES.includes(reason))
        this.#tell({ kind: 'notice', reason, message: trueCondition(after, reason)?.message ?? message });
    }
  }
}
