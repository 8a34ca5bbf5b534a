import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import {
  SearchClient,
  type SearchMessage,
  type Suggester,
  type SuggestionRequest,
  type Suggestions,
} from '../../engine/suggest/suggester.ts';
import type { TimedSuggestions, WorkerReply, WorkerRequest } from './search-worker.ts';

const WORKER = new URL(`./search-worker${extname(import.meta.url)}`, import.meta.url);
const MAX_THREADS = 4;
/** A job whose last answer took more processor time than this is heavy, and leaves the shared thread. */
const SLOW_MS = 150;
/** A job that starts with more finished trials than this is heavy too, since they take about `SLOW_MS` to load. */
const LONG_HISTORY = 2000;
/** An idle thread never collects its garbage, so the shared one is replaced once it has been unused this long. */
const RENEW_AFTER_MS = 5000;

interface QueuedRequest {
  search: PooledSearch;
  message: SearchMessage;
  resolve: (reply: WorkerReply) => void;
}

class Thread {
  readonly searches = new Set<PooledSearch>();
  isDead = false;
  readonly #worker = new Worker(WORKER);
  readonly #waiting: QueuedRequest[] = [];
  #current: QueuedRequest | undefined;

  constructor() {
    const die = (error: unknown): void => {
      this.isDead = true;
      for (const queued of [this.#current, ...this.#waiting.splice(0)])
        queued?.resolve({ error: `the search thread ended: ${String(error)}` });
    };
    this.#worker.on('error', die).on('exit', die);
    this.#worker.on('message', (reply: WorkerReply) => {
      this.#current?.resolve(reply);
      this.#current = undefined;
      this.#next();
    });
  }

  async ask(search: PooledSearch, message: SearchMessage): Promise<TimedSuggestions> {
    const reply = await new Promise<WorkerReply>((resolve) => {
      // A job's first request goes first, since its user is waiting for it.
      this.#waiting[search.hasAsked ? 'push' : 'unshift']({ search, message, resolve });
      search.hasAsked = true;
      this.#next();
    });
    if ('error' in reply) throw new Error(reply.error);
    return reply.suggestions;
  }

  #next(): void {
    if (this.#current) return;
    this.#current = this.#waiting.shift();
    const { search, message } = this.#current ?? {};
    if (search) this.#worker.postMessage({ search: search.id, message } satisfies WorkerRequest);
  }

  drop(search: number): void {
    this.#worker.postMessage({ search } satisfies WorkerRequest);
  }

  end(): void {
    this.isDead = true;
    void this.#worker.terminate();
  }
}

interface PooledSearch {
  id: number;
  isHeavy: boolean;
  hasAsked?: boolean;
  placement?: { thread: Thread; feed: SearchClient } | undefined;
}

/**
 * Runs searches off the event loop. Light jobs share the first thread, in turns of a few milliseconds; heavy ones
 * are moved to threads of their own, so that their suggestions delay no other job.
 */
export class SearchPool {
  readonly #onSuggestion: (seconds: number) => void;
  readonly #onIdle: (() => void) | undefined;
  #shared = new Thread();
  #spare: Thread[] = [];
  #searches = 0;
  #renewal: NodeJS.Timeout | undefined;

  constructor(onSuggestion: (seconds: number) => void, onIdle?: () => void) {
    this.#onSuggestion = onSuggestion;
    this.#onIdle = onIdle;
  }

  newSuggester(): Suggester {
    const search: PooledSearch = { id: this.#searches++, isHeavy: false };
    return { suggest: (request) => this.#suggest(search, request), close: () => this.#release(search) };
  }

  close(): void {
    clearTimeout(this.#renewal);
    for (const thread of [this.#shared, ...this.#spare]) thread.end();
  }

  async #suggest(search: PooledSearch, request: SuggestionRequest): Promise<Suggestions> {
    const past = request.pastJobs.reduce((count, { trials }) => count + trials.length, 0);
    // A light job that has grown long stays where its history already is, unless it also proves slow.
    if (!search.placement && request.archived.length + past > LONG_HISTORY) search.isHeavy = true;
    const placement = search.placement?.thread;
    if (placement?.isDead === true || (search.isHeavy && placement === this.#shared)) this.#release(search);
    const { thread, feed } = (search.placement ??= { thread: this.#threadFor(search), feed: new SearchClient() });
    thread.searches.add(search);
    try {
      const suggestions = await thread.ask(search, feed.next(request));
      const count = Math.max(1, suggestions.points.length);
      for (let i = 0; i < count; i++) this.#onSuggestion(suggestions.ms / count / 1000);
      search.isHeavy ||= suggestions.cpuMs > SLOW_MS;
      return suggestions;
    } catch (error) {
      search.isHeavy = true;
      this.#release(search);
      throw error;
    }
  }

  #threadFor({ isHeavy }: PooledSearch): Thread {
    if (this.#shared.isDead) this.#shared = new Thread();
    if (!isHeavy) return this.#shared;
    this.#spare = this.#spare.filter(({ isDead }) => !isDead);
    if (this.#spare.length < MAX_THREADS - 1) this.#spare.push(new Thread());
    return this.#spare.reduce((a, b) => (a.searches.size <= b.searches.size ? a : b));
  }

  #release(search: PooledSearch): void {
    const thread = search.placement?.thread;
    search.placement = undefined;
    thread?.searches.delete(search);
    if (thread?.searches.size === 0 && thread !== this.#shared) thread.end();
    else thread?.drop(search.id);
    if (!thread || this.#shared.isDead) return;
    clearTimeout(this.#renewal);
    this.#renewal = setTimeout(() => this.#renewShared(), RENEW_AFTER_MS);
  }

  #renewShared(): void {
    if (this.#shared.searches.size > 0) return;
    this.#shared.end();
    this.#shared = new Thread();
    if (this.#spare.every(({ isDead }) => isDead)) this.#onIdle?.();
  }
}
