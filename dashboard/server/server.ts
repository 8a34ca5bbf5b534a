/** Serves the page and its data. It changes no job's spec or results. */
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { unescape } from 'node:querystring';
import type { Known } from '../../client/display/job-views.ts';
import { InputError } from '../../client/errors.ts';
import { logEnds } from '../../client/source/logs.ts';
import { readWhole, type JobSource } from '../../client/source/source.ts';
import { localAccess, type Access } from './access.ts';
import { json, refuse, send, type Answer } from './answer.ts';
import { listFiles, sendFile } from './files.ts';
import { pageHtml } from './page.ts';
import { commandView, listView, updateView } from './views.ts';

const LOG_LINES = 500;
/** A proxy's cookies and token, with the trial numbers in a poll's address, can exceed Node's default of 16 KiB. */
const HEADER_BYTES = 64 * 1024;

/**
 * Finds the route of a request for data. Whatever comes before it is a prefix that a proxy has left in place. A path
 * with no such route is the page's own.
 */
const DATA_ROUTE = /\/api\/(?:jobs|session)(?:\/.*)?$/;
const JOB_ROUTE =
  /^\/api\/jobs\/([a-z0-9][-a-z0-9.]*)\/([a-z0-9][-a-z0-9.]*)(?:\/(logs|files|command)\/(\d+|refit)(?:\/(.+))?)?$/;

const HEADERS = {
  allow: 'GET, HEAD',
  'cache-control': 'no-store',
  'content-security-policy': "frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

function knownIn(query: URLSearchParams): Known {
  const unfinished = query.get('unfinished')?.match(/\d+/g)?.map(Number) ?? [];
  const version = query.get('version') ?? undefined;
  return { uid: query.get('uid') ?? '', next: Number(query.get('next')) || 0, unfinished, version };
}

/** Works out the answer to a request for jobs. Returns undefined if it has already sent a file as the response. */
async function answerFrom(
  source: JobSource,
  route: string,
  searchParams: URLSearchParams,
  response: ServerResponse,
): Promise<Answer | undefined> {
  if (route === '/api/jobs') return json(await listView(source, Date.now()));
  const [, namespace, name, part, trial = '', file] = JOB_ROUTE.exec(route) ?? [];
  if (!name) return refuse(404, 'There is no such page.');
  const job = await readWhole(source, { name, namespace });
  if (part === undefined) return json(updateView(job, Date.now(), knownIn(searchParams)));
  if (part === 'command') return json({ command: commandView(job, trial) });
  const attempt = searchParams.has('attempt') ? Number(searchParams.get('attempt')) : undefined;
  if (part === 'logs') return json(await logEnds(source, job, trial, LOG_LINES, attempt));
  if (file === undefined) return json(await listFiles(source, job, trial));
  const isSent = await sendFile(source, job, { trial, path: unescape(file) }, response);
  return isSent ? undefined : refuse(404, 'The trial has no such file.');
}

async function answer(
  access: Access,
  page: Answer,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<Answer | undefined> {
  const { method, headers, url = '/' } = request;
  const early = access.answerFirst(request);
  if (early) return early;
  const { pathname, searchParams } = new URL(`http://localhost/${url.replace(/^\//, '')}`);
  const [route] = DATA_ROUTE.exec(pathname) ?? [];
  if (route && headers['sec-fetch-site']?.endsWith('-site'))
    return refuse(403, 'Only the dashboard itself may ask for this.');
  const ended = new AbortController();
  response.once('close', () => ended.abort());
  const visit = { request, query: searchParams, signal: ended.signal };
  if (route === '/api/session') return access.session(visit);
  if (method !== 'GET' && method !== 'HEAD') return refuse(405, 'This dashboard only reads.');
  if (!route) return page;
  return access.withSource(visit, (source) => answerFrom(source, route, searchParams, response));
}

export function serverWith(access: Access): Server {
  const page = { code: 200, type: 'text/html', body: Buffer.from(pageHtml()) };
  return createServer({ maxHeaderSize: HEADER_BYTES }, (request, response) => {
    response.setHeaders(new Map(Object.entries(HEADERS)));
    void answer(access, page, request, response)
      .catch((error: unknown) => refuse(error instanceof InputError ? 424 : 500, (error as Error).message))
      .then((reply) => reply && send(reply, response));
  });
}

/** The server of `parzen dashboard`, which shows one source to this machine. */
export function dashboardServer(source: JobSource): Server {
  return serverWith(localAccess(source));
}
