/** The workspace's pod, as one attempt sees it. */
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Control } from '../contract/files.ts';
import { ANSWERS } from './answers.ts';

/** How long to retry: enough for the operator to replace the workspace's pod, and to send the trials its address. */
const RETRY_FOR_MS = 60_000;
const RETRY_MS = 100;
const SILENCE_MS = 20_000;
/** What a service mesh answers in place of a pod that it cannot reach. */
const GATEWAY_ERRORS = [502, 503, 504];

/** The request may or may not have been carried out, and is worth making again. */
class UnreachableError extends Error {
  override readonly name = 'UnreachableError';
}

export type Locator = () => { host: string | undefined; port: number };

/** Runs `work` again for as long as it finds the workspace's pod out of reach, up to a minute. */
export async function retryUnreachable<T>(work: () => Promise<T>): Promise<T> {
  for (let deadline; ;) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof UnreachableError)) throw error;
      deadline ??= Date.now() + RETRY_FOR_MS;
      const remedy = "check that it runs, and that no NetworkPolicy or mesh keeps the job's pods from its port 8081";
      if (Date.now() >= deadline)
        throw new Error(`the workspace's pod is out of reach (${error.message}): ${remedy}`, { cause: error });
      await sleep(RETRY_MS);
    }
  }
}

function unreachable(error: unknown): UnreachableError {
  return new UnreachableError((error as Error).message || 'no connection');
}

async function* contentOf(response: IncomingMessage): AsyncGenerator<Uint8Array> {
  try {
    yield* response;
  } catch (error) {
    throw unreachable(error);
  }
}

export class Remote {
  readonly #locate: Locator;
  readonly #folder: Control['folder'];

  constructor(locate: Locator, folder: Control['folder']) {
    this.#locate = locate;
    this.#folder = folder;
  }

  async *upload(id: string): AsyncGenerator<Uint8Array> {
    yield* contentOf(await this.#call('/upload', { id }));
  }

  /** What earlier attempts saved, as a tar stream. Undefined if they saved nothing. */
  async folder(): Promise<AsyncIterable<Uint8Array> | undefined> {
    const response = await this.#call('/folder');
    return response.statusCode === 200 ? contentOf(response) : undefined;
  }

  /** Sends a save. `stale` means that nothing was saved, since the workspace lacks a file that the save builds on. */
  async save(body: AsyncIterable<Uint8Array>): Promise<'saved' | 'stale' | 'superseded'> {
    const { statusCode } = await this.#call('/save', {}, body);
    return statusCode === ANSWERS.stale ? 'stale' : statusCode === ANSWERS.superseded ? 'superseded' : 'saved';
  }

  async #call(
    route: string,
    query: Record<string, string> = {},
    body?: AsyncIterable<Uint8Array>,
  ): Promise<IncomingMessage> {
    const response = await this.#send(route, query, body);
    const { statusCode: code = 0 } = response;
    if (code === 200) return response;
    const message = await text(contentOf(response));
    if (code === ANSWERS.done || code === ANSWERS.stale || code === ANSWERS.superseded) return response;
    if (code === ANSWERS.unauthorized) throw new UnreachableError("it does not accept this attempt's token");
    throw GATEWAY_ERRORS.includes(code) ? new UnreachableError(message) : new Error(message);
  }

  /**
   * Makes one request. A network error becomes an `UnreachableError`, and an error that `body` throws is passed on as
   * it is.
   */
  async #send(
    route: string,
    query: Record<string, string>,
    body?: AsyncIterable<Uint8Array>,
  ): Promise<IncomingMessage> {
    const { host, port } = this.#locate();
    if (!host) throw new UnreachableError('it has not started');
    const { name, attempt, token = '' } = this.#folder;
    const path = `${route}?${new URLSearchParams({ ...query, name, attempt: String(attempt) }).toString()}`;
    const method = body ? 'PUT' : 'GET';
    const outgoing = request({ host, port, path, method, headers: { 'parzen-token': token }, timeout: SILENCE_MS });
    outgoing.on('timeout', () => outgoing.destroy(new Error('no answer')));
    let bodyError: Error | undefined;
    async function* watched(): AsyncGenerator<Uint8Array> {
      try {
        yield* body ?? [];
      } catch (error) {
        throw (bodyError = error as Error);
      }
    }
    const source = watched();
    try {
      const answered = once(outgoing, 'response') as Promise<[IncomingMessage]>;
      const [[response]] = await Promise.all([answered, pipeline(source, outgoing)]);
      return response;
    } catch (error) {
      // The body may be in the middle of reading a file, which its caller is about to close.
      await source.return(undefined);
      throw bodyError ?? unreachable(error);
    }
  }
}
