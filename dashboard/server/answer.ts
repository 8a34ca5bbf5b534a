/** The server's answers, other than a trial's files. */
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';

const ITEMS_PER_PIECE = 200;

export interface Answer {
  code: number;
  type: string;
  body: string | Buffer | Generator<string>;
  headers?: OutgoingHttpHeaders;
}

export function refuse(code: number, body: string): Answer {
  return { code, type: 'text/plain', body };
}

/** Yields an object's JSON, with the items of each list in it a few at a time. */
function* jsonPieces(data: object): Generator<string> {
  const fields = Object.entries(data).filter(([, value]) => value !== undefined);
  for (const [index, [name, value]] of fields.entries()) {
    yield `${index === 0 ? '{' : ','}${JSON.stringify(name)}:${Array.isArray(value) ? '[' : JSON.stringify(value)}`;
    if (!Array.isArray(value)) continue;
    for (let first = 0; first < value.length; first += ITEMS_PER_PIECE)
      yield (first === 0 ? '' : ',') + JSON.stringify(value.slice(first, first + ITEMS_PER_PIECE)).slice(1, -1);
    yield ']';
  }
  yield '}';
}

/**
 * An answer in JSON. One with a long list, such as all the trials of a job, is written only as fast as the browser
 * reads it, so that the server does not hold a copy for each viewer.
 */
export function json(data: object): Answer {
  const isLong = (value: unknown): boolean => Array.isArray(value) && value.length > ITEMS_PER_PIECE;
  const body = !Array.isArray(data) && Object.values(data).some(isLong) ? jsonPieces(data) : JSON.stringify(data);
  return { code: 200, type: 'application/json', body };
}

export async function send({ code, type, body, headers }: Answer, response: ServerResponse): Promise<void> {
  // After the headers are sent, only a broken connection tells the browser that a download is incomplete.
  if (response.headersSent) return void response.destroy();
  response.writeHead(code, { 'content-type': `${type}; charset=utf-8`, ...headers });
  if (typeof body === 'string' || Buffer.isBuffer(body)) response.end(body);
  // The only failure is that the browser has gone.
  else await pipeline(body, response).catch(() => undefined);
}
