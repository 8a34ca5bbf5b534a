/** Serves the page and its data. The server has the user's credentials, so it only reads, and only for this machine. */
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { unescape } from 'node:querystring';
import type { JobList, Known } from '../../client/display/job-views.ts';
import { InputError } from '../../client/errors.ts';
import { logEnds } from '../../client/source/logs.ts';
import { readWhole, type JobSource } from '../../client/source/source.ts';
import { listFiles, sendFile } from './files.ts';
import { pageHtml } from './page.ts';
import { summaryView, updateView } from './views.ts';

const LOG_LINES = 500;

/**
 * The Host headers that are accepted, against DNS rebinding: another site can point its name at 127.0.0.1, but its
 * requests still carry that name. Any port is accepted, so that `ssh -L` works.
 */
const OWN_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const JOB_ROUTE =
  /^\/api\/jobs\/([a-z0-9][-a-z0-9.]*)\/([a-z0-9][-a-z0-9.]*)(?:\/(logs|files)\/(\d+|refit)(?:\/(.+))?)?$/;

const HEADERS = {
  allow: 'GET, HEAD',
  'cache-control': 'no-store',
  'content-security-policy': "frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

interface Answer {
  code: number;
  type: string;
  body: string;
}

const refuse = (code: number, body: string): Answer => ({ code, type: 'text/plain', body });
const json = (data: unknown): Answer => ({ code: 200, type: 'application/json', body: JSON.stringify(data) });

function knownIn(query: URLSearchParams): Known {
  const unfinished = query.get('unfinished')?.match(/\d+/g)?.map(Number) ?? [];
  return { uid: query.get('uid') ?? '', next: Number(query.get('next')) || 0, unfinished };
}

/** Works out the answer to a request. Returns undefined if it has already sent a file as the response. */
async function answer(
  source: JobSource,
  page: string,
  { method, headers, url }: IncomingMessage,
  response: ServerResponse,
): Promise<Answer | undefined> {
  if (!OWN_HOST.test(headers.host ?? '')) return refuse(403, 'Open this dashboard as localhost or 127.0.0.1.');
  if (method !== 'GET' && method !== 'HEAD') return refuse(405, 'This dashboard only reads.');
  const { pathname, searchParams } = new URL(url ?? '/', 'http://localhost');
  if (pathname === '/') return { code: 200, type: 'text/html', body: page };
  if (headers['sec-fetch-site']?.endsWith('-site')) return refuse(403, 'Only the dashboard itself may ask for this.');
  if (pathname === '/api/jobs') {
    const jobs = (await source.list()).map((job) => summaryView(job, Date.now()));
    return json({ place: source.place, jobs } satisfies JobList);
  }
  const [, namespace, name, part, trial = '', file] = JOB_ROUTE.exec(pathname) ?? [];
  if (!name) return refuse(404, 'There is no such page.');
  const job = await readWhole(source, { name, namespace });
  if (part === undefined) return json(updateView(job, Date.now(), knownIn(searchParams)));
  if (part === 'logs') return json(await logEnds(source, job, trial, LOG_LINES));
  if (file === undefined) return json(await listFiles(source, job, trial));
  const isSent = await sendFile(source, job, { trial, path: unescape(file) }, response);
  return isSent ? undefined : refuse(404, 'The trial has no such file.');
}

export function dashboardServer(source: JobSource): Server {
  const page = pageHtml();
  return createServer((request, response) => {
    response.setHeaders(new Map(Object.entries(HEADERS)));
    void answer(source, page, request, response)
      .catch((error: unknown) => refuse(error instanceof InputError ? 424 : 500, (error as Error).message))
      .then((reply) => {
        if (!reply) return;
        // After the headers are sent, only a broken connection tells the browser that the download is incomplete.
        if (response.headersSent) response.destroy();
        else response.writeHead(reply.code, { 'content-type': `${reply.type}; charset=utf-8` }).end(reply.body);
      });
  });
}
