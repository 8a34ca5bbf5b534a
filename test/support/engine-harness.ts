/** The engine with no cluster and no processes: a test says what each attempt does, and moves the clock. */
import { jsonBytes } from '../../operator/api/json.ts';
import { Reconciler } from '../../operator/engine/reconciler.ts';
import { LogScanner } from '../../operator/engine/results/log-scanner.ts';
import { attemptKey } from '../../operator/engine/state/attempt.ts';
import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { inlineSuggester } from '../../operator/engine/suggest/suggester.ts';
import { eventsFor } from '../../operator/telemetry/events.ts';
import { X } from './jobs.ts';

export class EngineHarness {
  time = Date.UTC(2030, 0, 1);
  job;
  /** The attempts by key, such as `3-0` for the first attempt of trial 3. */
  attempts = new Map();
  launches = [];
  advised = new Set();
  archives = [];
  pastJobs = {};
  listJobs = () => [];
  events = [];
  writes = 0;
  largest = 0;
  wakeAt = Infinity;
  /** Why a launch is refused, if it is. */
  refuse: (launch) => Error | undefined = () => undefined;
  #written;
  #problems;
  #reconciler;

  constructor(spec = {}, suggester = inlineSuggester(() => 0)) {
    this.job = { metadata: { name: 'job', uid: 'uid', generation: 0 } };
    this.#written = { space: [X], algorithm: 'random', seed: 1, maxTrials: 100, trial: { image: 'image' } };
    this.#apply(spec);
    this.#reconciler = new Reconciler(suggester, []);
  }

  static async started(spec = {}) {
    const engine = new EngineHarness(spec);
    await engine.settle();
    return engine;
  }

  get status() {
    return this.job.status;
  }

  get trials() {
    return [...this.archives.flat(), ...this.status.trials].sort((a, b) => a.number - b.number);
  }

  get running() {
    return [...this.attempts]
      .filter(([, each]) => each.progress.kind === 'running' && !each.removing)
      .map(([key]) => key);
  }

  #apply({ trial, ...fields }) {
    this.#written = { ...this.#written, ...fields, trial: { ...this.#written.trial, ...trial } };
    const { value, problems } = checkSpec(this.#written);
    this.#problems = problems;
    this.job = {
      ...this.job,
      spec: value,
      metadata: { ...this.job.metadata, generation: this.job.metadata.generation + 1 },
    };
  }

  /** Reconciles until nothing more changes. */
  async settle() {
    const backend = { clock: this.#clock, store: this.#store, runner: this.#runner };
    for (let before, now = ''; now !== before || this.wakeAt <= this.time;) {
      this.wakeAt = await this.#reconciler.reconcile({ job: this.job, problems: this.#problems }, backend);
      [before, now] = [now, JSON.stringify([this.writes, this.launches.length, this.attempts.size])];
    }
  }

  edit(fields) {
    this.#apply(fields);
    return this.settle();
  }

  restart() {
    this.#reconciler = new Reconciler(
      inlineSuggester(() => 0),
      [],
    );
    return this.settle();
  }

  /** Lets time pass. The engine runs only at the moments that it asked for. */
  async pass(seconds: number) {
    const end = this.time + seconds * 1000;
    while (this.wakeAt <= end) {
      this.time = this.wakeAt;
      await this.settle();
    }
    this.time = end;
  }

  set(key: string, progress, log?: string) {
    const attempt = this.attempts.get(key);
    if (attempt.removing && progress.kind !== 'running') this.attempts.delete(key);
    else
      this.attempts.set(key, {
        ...attempt,
        progress: progress.kind === 'same' ? attempt.progress : progress,
        text: log ?? attempt.text,
      });
  }

  see(key: string, progress, log?: string) {
    this.set(key, progress, log);
    return this.settle();
  }

  print(key: string, log: string) {
    return this.see(key, { kind: 'same' }, log);
  }

  exit(result, exitCode = 0) {
    return {
      kind: 'exited',
      exitCode,
      result: typeof result === 'string' ? result : JSON.stringify(result),
      endTime: this.time,
    };
  }

  finish(key: string, result, exitCode = 0) {
    return this.see(key, this.exit(result, exitCode));
  }

  /** Finishes the oldest running attempt with each result in turn. */
  async finishEach(...results) {
    for (const result of results) await this.finish(this.running[0], result);
  }

  /** Removes the attempts that were told to stop, as if they had stopped, and reconciles. */
  drain() {
    for (const [key, { removing }] of this.attempts) if (removing) this.attempts.delete(key);
    return this.settle();
  }

  #clock = { now: () => this.time, pause: () => new Promise((resolve) => setImmediate(resolve)) };

  #store = {
    drawSeed: () => 42,
    confirmCurrent: async () => undefined,
    readArchive: async (sequence) => this.archives[sequence],
    writeArchive: async (sequence, trials) => (this.archives[sequence] ??= trials),
    listJobs: async () => this.listJobs(),
    readPastJob: async (name) => this.pastJobs[name],
    writeStatus: async (status) => {
      this.events.push(...eventsFor(this.job.status, status).map(({ reason }) => reason));
      this.job = { ...this.job, status: JSON.parse(JSON.stringify(status)) };
      this.largest = Math.max(this.largest, jsonBytes(this.job));
      this.writes++;
    },
  };

  #runner = {
    observe: async () => [...this.attempts.values()],
    readLog: ({ text = '' }, need) => {
      if (need === 'keep') return undefined;
      const scanner = new LogScanner(this.job.spec);
      scanner.write(Buffer.from(text));
      return text === 'lost' ? text : scanner.end();
    },
    launch: async (launch) => {
      const refusal = this.refuse(launch);
      if (refusal) throw refusal;
      const { id, generation, revision } = launch;
      this.launches.push(launch);
      this.attempts.set(attemptKey(id), {
        id,
        generation,
        revision,
        held: true,
        progress: { kind: 'running', startTime: this.time },
      });
    },
    advise: async ({ id }) => void this.advised.add(attemptKey(id)),
    dispose: async (disposals) => {
      for (const { attempt, keep } of disposals) {
        const key = attemptKey(attempt.id);
        if (!keep && attempt.progress.kind !== 'running') this.attempts.delete(key);
        else this.attempts.set(key, { ...this.attempts.get(key), held: false, kept: keep, removing: !keep });
      }
    },
  };
}
