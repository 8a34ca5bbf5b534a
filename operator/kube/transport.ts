/**
 * HTTP to the API server. It stands in for client-node's request layer, which has no deadline, does not retry a 429,
 * does not reread a rotated token, and drops the pod fields that its models do not know.
 */
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Credentials } from './credentials/credentials.ts';

export interface Call {
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  query?: Record<string, string | number | boolean | undefined>;
  body?: unknown;
  headers?: Record<string, string>;
  /** The time limit for the whole exchange, or for a stream, until its headers arrive. */
  timeoutMs?: number;
  signal?: AbortSignal | undefined;
}

/** Headers that ask for an answer with nothing but the metadata, of one object or of a list. */
export const METADATA_ONLY = { accept: 'application/json;as=PartialObjectMetadata;g=meta.k8s.io;v=v1' };
export const METADATA_LIST = { accept: 'application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1' };

/** The server answered, and not with a success. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly code: number;

  constructor(code: number, body: string) {
    super(messageIn(body) ?? (body.trim().slice(0, 500) || `HTTP ${code}`));
    this.code = code;
  }
}

function messageIn(body: string): string | undefined {
  try {
    const { message } = JSON.parse(body) as { message?: unknown };
    return typeof message === 'string' ? message : undefined;
  } catch {
    return undefined;
  }
}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof ApiError && codes.includes(error.code);
}

/** Returns a handler for `.catch` that turns an `ApiError` with one of these codes into undefined. */
export function ignoring(...codes: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
    return undefined;
  };
}

/** Called for every request. `code` is undefined if no answer came. */
export type CallListener = (call: Call, code: number | undefined) => void;

const DEFAULT_TIMEOUT_MS = 35_000;
const THROTTLED_RETRIES = 5;
/**
 * The most requests in flight, not counting streams. More would only open more connections, and a handshake costs more
 * than a request.
 */
const MOST_IN_FLIGHT = 48;

export class Transport {
  readonly #credentials: Credentials;
  readonly #listener: CallListener | undefined;
  readonly #waiting: (() => void)[] = [];
  #inFlight = 0;

  constructor(credentials: Credentials, listener?: CallListener) {
    this.#credentials = credentials;
    this.#listener = listener;
  }

  /** Makes a request and parses the answer, which is not checked against `T`. */
  async json<T>(call: Call): Promise<T> {
    return JSON.parse(await this.#inTurn(call)) as T;
  }

  /** Makes a request without parsing the answer, which may be large. */
  async send(call: Call): Promise<void> {
    await this.#inTurn(call);
  }

  stream(call: Call): Promise<IncomingMessage> {
    return this.#withDeadline(call, (signal) => this.#open(call, signal));
  }

  async #inTurn(call: Call): Promise<string> {
    if (this.#inFlight < MOST_IN_FLIGHT) this.#inFlight++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await this.#withDeadline(call, async (signal) => text(await this.#open(call, signal)));
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#inFlight--;
    }
  }

  async #withDeadline<T>(call: Call, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { method = 'GET', path, timeoutMs = DEFAULT_TIMEOUT_MS, signal } = call;
    // Credentials are obtained before the deadline starts, since a login may wait for a person.
    await this.#credentials.options();
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), timeoutMs);
    try {
      return await work(signal ? AbortSignal.any([signal, deadline.signal]) : deadline.signal);
    } catch (error) {
      if (error instanceof ApiError || signal?.aborted) throw error;
      this.#listener?.(call, undefined);
      throw deadline.signal.aborted ? new Error(`no answer to ${method} ${path} within ${timeoutMs} ms`) : error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Sends a request, and retries after a 401 or a 429, which the server has certainly not acted on. */
  async #open(call: Call, signal: AbortSignal): Promise<IncomingMessage> {
    for (let refreshed = false, throttled = 0; ;) {
      const response = await this.#exchange(call, signal);
      const code = response.statusCode ?? 0;
      this.#listener?.(call, code);
      if (code < 300) return response;
      const error = new ApiError(code, await text(response));
      if (code === 401 && !refreshed) {
        refreshed = true;
        this.#credentials.refresh();
      } else if (code === 429 && throttled++ < THROTTLED_RETRIES) {
        const seconds = Number(response.headers['retry-after'] ?? 1);
        await sleep(Math.min(10, Number.isFinite(seconds) ? seconds : 1) * 1000, undefined, { signal });
      } else throw error;
    }
  }

  async #exchange(
    { method = 'GET', path, query = {}, body, headers }: Call,
    signal: AbortSignal,
  ): Promise<IncomingMessage> {
    const url = new URL(this.#credentials.server + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const payload = body === undefined ? undefined : JSON.stringify(body);
    const options = await this.#credentials.options();
    const allHeaders = {
      'user-agent': 'parzen',
      accept: 'application/json, */*',
      ...(payload && { 'content-type': 'application/json', 'content-length': Buffer.byteLength(payload) }),
      ...(options.headers as Record<string, string> | undefined),
      ...headers,
    };
    const send = url.protocol === 'http:' ? httpRequest : httpsRequest;
    return new Promise((resolve, reject) => {
      send(url, { ...options, method, headers: allHeaders, signal }, resolve)
        .on('error', reject)
        .end(payload);
    });
  }
}
