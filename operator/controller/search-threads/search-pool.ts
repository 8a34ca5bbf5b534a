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
/** A job whose last answer took more processor time than this keeps its thread to itself, while threads last. */
const SLOW_MS = 150;
/** So does one whose history takes that long to load. */
const LONG_HISTORY = 2000;
/** An idle thread never collects its garbage, so the shared one is replaced once it has been vacant this long. */
const RENEW_AFTER_MS = 5000;

interface Turn {
  tenant: Tenant;
  message: SearchMessage;
  resolve: (reply: WorkerReply) => void;
}

class Thread {
  readonly tenants = new Set<Tenant>();
  isDead = false;
  readonly #worker = new Worker(WORKER);
  readonly #waiting: Turn[] = [];
  #current: Turn | undefined;

  constructor() {
    const die = (error: unknown): void => {
      this.isDead = true;
      for (const turn of [this.#current, ...this.#waiting.splice(0)])
        turn?.resolve({ error: `the search thread ended: ${String(error)}` });
    };
    this.#worker.on('error', die).on('exit', die);
    this.#worker.on('message', (reply: WorkerReply) => {
      this.#current?.resolve(reply);
      this.#current = undefined;
      this.#next();
    });
  }

  async ask(tenant: Tenant, message: SearchMessage): Promise<TimedSuggestions> {
    const reply = await new Promise<WorkerReply>((resolve) => {
      // A job's first answer is what its user is waiting for.
      this.#waiting[tenant.hasAsked ? 'push' : 'unshift']({ tenant, message, resolve });
      tenant.hasAsked = true;
      this.#next();
    });
    if ('error' in reply) throw new Error(reply.error);
    return reply.suggestions;
  }

  #next(): void {
    if (this.#current) return;
    this.#current = this.#waiting.shift();
    const { tenant, message } = this.#current ?? {};
    if (tenant) this.#worker.postMessage({ search: tenant.id, message } satisfies WorkerRequest);
  }

  drop(search: number): void {
    this.#worker.postMessage({ search } satisfies WorkerRequest);
  }

  end(): void {
    this.isDead = true;
    void this.#worker.terminate();
  }
}

interface Tenant {
  id: number;
  isHeavy: boolean;
  hasAsked?: boolean;
  seat?: { thread: Thread; feed: SearchClient } | undefined;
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
  #tenants = 0;
  #renewal: NodeJS.Timeout | undefined;

  constructor(onSuggestion: (seconds: number) => void, onIdle?: () => void) {
    this.#onSuggestion = onSuggestion;
    this.#onIdle = onIdle;
  }

  newSuggester(): Suggester {
    const tenant: Tenant = { id: this.#tenants++, isHeavy: false };
    return { suggest: (request) => this.#suggest(tenant, request), close: () => this.#vacate(tenant) };
  }

  close(): void {
    clearTimeout(this.#renewal);
    for (const thread of [this.#shared, ...this.#spare]) thread.end();
  }

  async #suggest(tenant: Tenant, request: SuggestionRequest): Promise<Suggestions> {
    const past = request.pastJobs.reduce((count, { trials }) => count + trials.length, 0);
    // A light job that has grown long stays where its history already is, unless it also proves slow.
    if (!tenant.seat && request.archived.length + past > LONG_HISTORY) tenant.isHeavy = true;
    const seat = tenant.seat?.thread;
    if (seat?.isDead === true || (tenant.isHeavy && seat === this.#shared)) this.#vacate(tenant);
    const { thread, feed } = (tenant.seat ??= { thread: this.#threadFor(tenant), feed: new SearchClient() });
    thread.tenants.add(tenant);
    try {
      const suggestions = await thread.ask(tenant, feed.next(request));
      const count = Math.max(1, suggestions.points.length);
      for (let i = 0; i < count; i++) this.#onSuggestion(suggestions.ms / count / 1000);
      tenant.isHeavy ||= suggestions.cpuMs > SLOW_MS;
      return suggestions;
    } catch (error) {
      tenant.isHeavy = true;
      this.#vacate(tenant);
      throw error;
    }
  }

  #threadFor({ isHeavy }: Tenant): Thread {
    if (this.#shared.isDead) this.#shared = new Thread();
    if (!isHeavy) return this.#shared;
    this.#spare = this.#spare.filter(({ isDead }) => !isDead);
    if (this.#spare.length < MAX_THREADS - 1) this.#spare.push(new Thread());
    return this.#spare.reduce((a, b) => (a.tenants.size <= b.tenants.size ? a : b));
  }

  #vacate(tenant: Tenant): void {
    const thread = tenant.seat?.thread;
    tenant.seat = undefined;
    thread?.tenants.delete(tenant);
    if (thread?.tenants.size === 0 && thread !== this.#shared) thread.end();
    else thread?.drop(tenant.id);
    if (!thread || this.#shared.isDead) return;
    clearTimeout(this.#renewal);
    this.#renewal = setTimeout(() => this.#renewShared(), RENEW_AFTER_MS);
  }

  #renewShared(): void {
    if (this.#shared.tenants.size > 0) return;
    this.#shared.end();
    this.#shared = new Thread();
    if (this.#spare.every(({ isDead }) => isDead)) this.#onIdle?.();
  }
}
