import type { Pod } from '../../contract/pod.ts';
import { splitLog, type AttemptMessage } from '../../contract/worker-log.ts';
import type { Cause } from '../../engine/state/attempt.ts';
import type { Cluster, LogQuery } from '../cluster/cluster.ts';

/** A stream can die with no error, so one that has been silent for this long is opened again. */
const SILENCE_MS = 60_000;
const REOPEN_MS = { first: 100, longest: 5000 };
const REPORT_FAILURE_AFTER_MS = 15_000;
/**
 * A worker repeats its result until the operator answers, so an unanswered result is always within this many lines of
 * the log's end.
 */
const LAST_LINES = 50;

/**
 * Follows one worker's log for its messages. After a restart of the operator, the log is read again, and the worker
 * repeats its result.
 */
export class WorkerListener {
  /** Resolves once the log has been read for the first time, or has been found out of reach. */
  readonly firstRead: Promise<unknown>;
  /** Whether the log has been read up to now, so that any result that the worker has reported is known. */
  isCurrent = false;
  readonly #cluster: Cluster;
  readonly #pod: Pod;
  readonly #wake: () => void;
  readonly #stop = new AbortController();
  /** The latest message about each attempt that was passed to `expect`, by attempt key. */
  readonly #messages = new Map<string, AttemptMessage | undefined>();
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
    this.#messages.set(id, this.#messages.get(id));
  }

  /** The latest message on the worker's present attempt. Those on earlier ones are forgotten. */
  latestOn(id: string): AttemptMessage | undefined {
    this.expect(id);
    for (const earlier of this.#messages.keys()) {
      if (earlier === id) break;
      this.#messages.delete(earlier);
    }
    return this.#messages.get(id);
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
      // The job needs a step, since a trial's timeout may have been waiting for `isCurrent`, and `cause` may have
      // changed.
      if (!this.#stop.signal.aborted) this.#wake();
    }
  }

  async #catchUp(): Promise<void> {
    const message = this.#stop.signal.aborted ? 'closed' : await this.#read({ tailLines: LAST_LINES });
    this.isCurrent = message === undefined;
    this.#failure = message === undefined ? undefined : (this.#failure ?? { since: this.#cluster.now(), message });
  }

  /** Reads one stream of the log for messages. Returns the error's message if the read fails. */
  async #read(query: Omit<LogQuery, 'signal'>): Promise<string | undefined> {
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(), SILENCE_MS).unref();
    try {
      const signal = AbortSignal.any([this.#stop.signal, silence.signal]);
      const log = await this.#cluster.openLog(this.#pod, { ...query, signal });
      for await (const part of splitLog(log, this.#pod.metadata.name)) {
        timer.refresh();
        if ('id' in part) this.#receive(part);
      }
      return undefined;
    } catch (error) {
      return (error as Error).message;
    } finally {
      clearTimeout(timer);
    }
  }

  #receive(message: AttemptMessage): void {
    const before = this.#messages.get(message.id)?.kind;
    if (!this.#messages.has(message.id) || before === 'ended' || before === message.kind) return;
    this.#messages.set(message.id, message);
    this.#wake();
  }
}
