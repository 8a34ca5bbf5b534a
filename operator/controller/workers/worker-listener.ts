import type { Pod } from '../../contract/pod.ts';
import { splitLog, type AttemptMessage } from '../../contract/worker-log.ts';
import type { Cause } from '../../engine/state/attempt.ts';
import type { Cluster, LogQuery } from '../cluster/cluster.ts';

/** A stream can die with no error, so one that has been silent for this long is opened again. */
const SILENCE_MS = 60_000;
const REOPEN_MS = { first: 100, longest: 5000 };
const REPORT_FAILURE_AFTER_MS = 15_000;
/** A worker repeats a result until it is answered, so that is always among the last lines. */
const LAST_LINES = 50;

/** Follows one worker's log for its messages. If it is lost, the log is read again, and the worker repeats its result. */
export class WorkerListener {
  /** Resolves once the log has been read for the first time, or has been found out of reach. */
  readonly firstRead: Promise<unknown>;
  /** Whether a result that the worker holds would have been heard by now. */
  isCurrent = false;
  readonly #cluster: Cluster;
  readonly #pod: Pod;
  readonly #wake: () => void;
  readonly #stop = new AbortController();
  /** The latest message on each attempt that is of interest. */
  readonly #heard = new Map<string, AttemptMessage | undefined>();
  #failure: { since: number; message: string } | undefined;

  constructor(cluster: Cluster, pod: Pod, id: string, wake: () => void) {
    this.#cluster = cluster;
    this.#pod = pod;
    this.#wake = wake;
    this.expect(id);
    this.firstRead = this.#catchUp();
    void this.#listen();
  }

  get cause(): Cause | undefined {
    if (!this.#failure || this.#cluster.now() - this.#failure.since < REPORT_FAILURE_AFTER_MS) return undefined;
    const message = `its worker reports through its log, which cannot be read (${this.#failure.message}): check that kubectl logs works`;
    return { reason: 'LogUnreachable', message };
  }

  /** Call before the worker is given the attempt. */
  expect(id: string): void {
    this.#heard.set(id, this.#heard.get(id));
  }

  /** The latest message on the worker's present attempt. Those on earlier ones are forgotten. */
  latestOn(id: string): AttemptMessage | undefined {
    this.expect(id);
    for (const earlier of this.#heard.keys()) {
      if (earlier === id) break;
      this.#heard.delete(earlier);
    }
    return this.#heard.get(id);
  }

  close(): void {
    this.#stop.abort();
  }

  async #listen(): Promise<void> {
    const { signal } = this.#stop;
    await this.firstRead;
    for (let pause = REOPEN_MS.first; !signal.aborted;) {
      const opened = this.#cluster.now();
      if (this.isCurrent) await this.#read({ follow: true });
      this.isCurrent = false;
      pause = this.#cluster.now() - opened > REOPEN_MS.longest ? REOPEN_MS.first : pause;
      await this.#cluster.pause(pause, signal);
      pause = Math.min(REOPEN_MS.longest, 2 * pause);
      await this.#catchUp();
      // A timeout may have been waiting for this, and a cause of waiting may have come or gone.
      if (!this.#stop.signal.aborted) this.#wake();
    }
  }

  async #catchUp(): Promise<void> {
    const message = this.#stop.signal.aborted ? 'closed' : await this.#read({ tailLines: LAST_LINES });
    this.isCurrent = message === undefined;
    this.#failure = message === undefined ? undefined : (this.#failure ?? { since: this.#cluster.now(), message });
  }

  /** Returns what went wrong, if anything. */
  async #read(query: Omit<LogQuery, 'signal'>): Promise<string | undefined> {
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(), SILENCE_MS).unref();
    try {
      const signal = AbortSignal.any([this.#stop.signal, silence.signal]);
      const log = await this.#cluster.openLog(this.#pod, { ...query, signal });
      for await (const part of splitLog(log, this.#pod.metadata.name)) {
        timer.refresh();
        if ('id' in part) this.#hear(part);
      }
      return undefined;
    } catch (error) {
      return (error as Error).message;
    } finally {
      clearTimeout(timer);
    }
  }

  #hear(message: AttemptMessage): void {
    const before = this.#heard.get(message.id)?.kind;
    if (!this.#heard.has(message.id) || before === 'ended' || before === message.kind) return;
    this.#heard.set(message.id, message);
    this.#wake();
  }
}
