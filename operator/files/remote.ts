/** The workspace's pod, as a trial's pod sees it. */
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { ANSWERS } from './server.ts';

/** Time for the operator to name this pod to the workspace, or to replace the workspace's pod. */
const PATIENCE_MS = 60_000;
const SILENCE_MS = 20_000;

/** The file changed while it was being sent. */
export class ChangedError extends Error {
  override readonly name = 'ChangedError';
}

type Body = () => AsyncIterable<Uint8Array> | Iterable<string>;

export class Remote {
  readonly #locate: () => { host: string | undefined; port: number };

  constructor(locate: () => { host: string | undefined; port: number }) {
    this.#locate = locate;
  }

  /** Returns the answer if it has content. */
  async call(path: string, query: Record<string, string>, body?: Body): Promise<IncomingMessage | undefined> {
    const deadline = Date.now() + PATIENCE_MS;
    for (let problem = ''; ;) {
      if (problem) await sleep(100);
      if (Date.now() > deadline) {
        const remedy = "check that it runs, and that no NetworkPolicy keeps the job's pods from each other";
        throw new Error(`the workspace's pod is out of reach (${problem}): ${remedy}`);
      }
      const response = await this.#send(`${path}?${new URLSearchParams(query).toString()}`, body).catch(
        (error: unknown) => {
          if (error instanceof ChangedError) throw error;
          problem = (error as Error).message || 'no connection';
        },
      );
      if (!response) continue;
      const { statusCode: code = 0 } = response;
      if (code === 200) return response;
      const message = await text(response);
      if (code === ANSWERS.done || code === ANSWERS.superseded) return undefined;
      if (code !== ANSWERS.stranger) throw new Error(message);
      problem = "it does not know this pod's address";
    }
  }

  async #send(path: string, body: Body | undefined): Promise<IncomingMessage> {
    const { host, port } = this.#locate();
    if (!host) throw new Error('it has not started');
    const outgoing = request({ host, port, path, method: body ? 'PUT' : 'GET', timeout: SILENCE_MS });
    outgoing.on('timeout', () => outgoing.destroy(new Error('no answer')));
    const sent = pipeline(body?.() ?? [], outgoing);
    const [, [response]] = await Promise.all([sent, once(outgoing, 'response') as Promise<[IncomingMessage]>]);
    return response;
  }
}
