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
import { CallerObserver } from './caller-observer.ts';
import type { RunRequest, ToCaller, ToJob } from './protocol.ts';
import { ThreadHost } from './thread-host.ts';

/** One local job, run for the Python caller. */
export class CallerRun {
  readonly #request: RunRequest;
  readonly #tell: (message: ToCaller) => void;
  readonly #observer: CallerObserver;
  #threads: ThreadHost | undefined;
  #run: LocalRun | undefined;

  constructor(request: RunRequest, tell: (message: ToCaller) => void) {
    this.#request = request;
    this.#tell = tell;
    this.#observer = new CallerObserver(tell, request.isLockstep);
  }

  receive(message: ToJob): void {
    if (message.kind === 'thread') this.#threads?.receive(message);
    else if (message.kind === 'seen') this.#observer.noteSeen(1);
    else {
      this.#run?.interrupt();
      this.#observer.noteSeen(Infinity);
    }
  }

  async run(): Promise<void> {
    const { manifest: value, stateDir, generation, fresh, onThreads, env } = this.#request;
    const { metadata, problems, spec } = checkManifest(value);
    const findJob = (name: string): TuningJob | undefined => readJob(jobFolder(stateDir, { name }));
    const machine = new Machine(process.env);
    if (spec && problems.length === 0)
      problems.push(...localProblems({ spec }, machine, (name) => Boolean(findJob(name))));
    if (!metadata || !spec || problems.length > 0) {
      this.#tell({ kind: 'invalid', problems });
      return;
    }

    const folder = resolve(jobFolder(stateDir, metadata));
    claimFolder(folder, fresh);
    Object.assign(process.env, env);
    const openHost = onThreads
      ? (listener: HostListener) => (this.#threads = new ThreadHost(listener, this.#tell))
      : supervisorHost;
    const run = (this.#run = new LocalRun({ jobFolder: folder, cwd: process.cwd(), machine, openHost, findJob }));
    try {
      await run.recover();
      const stored = run.job;
      if (generation !== null && generation !== (stored?.metadata.generation ?? 0))
        throw new Error(`the job ${metadata.name} was edited while this call began: repeat the call`);
      const refused = editProblems(stored, spec);
      if (refused.length > 0) {
        this.#tell({ kind: 'invalid', problems: refused, isEdit: true });
        return;
      }
      this.#tell({ kind: 'opened', folder, stored });
      if (lacksGpu(spec, machine)) this.#tell({ kind: 'notice', reason: 'NoGpu', message: NO_GPU });
      await run.run(editedJob(stored, { metadata, spec }), this.#observer);
    } finally {
      await run.close();
    }
    this.#tell({ kind: 'ended' });
  }
}
