/** Who may ask the server, and with whose credentials it reads the jobs. */
import type { IncomingMessage } from 'node:http';
import type { Session } from '../../client/display/session.ts';
import type { JobSource } from '../../client/source/source.ts';
import { json, refuse, type Answer } from './answer.ts';

export interface Visit {
  request: IncomingMessage;
  query: URLSearchParams;
  /** Aborted once the request has been answered, or the browser has gone. */
  signal: AbortSignal;
}

export interface Access {
  /** The answer to a request that must not reach the routes. Undefined for any other. */
  answerFirst(request: IncomingMessage): Answer | undefined;
  /** Tells the page who its viewer is, or signs them in or out. */
  session(visit: Visit): Promise<Answer>;
  /** Calls `work` with the jobs that the viewer may see, or refuses the viewer. */
  withSource(visit: Visit, work: (source: JobSource) => Promise<Answer | undefined>): Promise<Answer | undefined>;
}

/**
 * The Host headers that are accepted, against DNS rebinding: another site can point its name at 127.0.0.1, but its
 * requests still carry that name. Any port is accepted, so that `ssh -L` works.
 */
const OWN_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/** For a server that has its user's credentials, and so answers only this machine. */
export function localAccess(source: JobSource): Access {
  return {
    answerFirst: ({ headers }) =>
      OWN_HOST.test(headers.host ?? '') ? undefined : refuse(403, 'Open this dashboard as localhost or 127.0.0.1.'),
    session: () => Promise.resolve(json({ state: 'local' } satisfies Session)),
    withSource: (_, work) => work(source),
  };
}
