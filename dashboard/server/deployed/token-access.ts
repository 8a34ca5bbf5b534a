import type { IncomingMessage } from 'node:http';
import type { RequestOptions } from 'node:https';
import type { Session } from '../../../client/display/session.ts';
import { ArchiveCache } from '../../../client/source/archive-cache.ts';
import { ClusterSource } from '../../../client/source/cluster.ts';
import { Connection, RefusalError } from '../../../client/source/connection.ts';
import type { JobSource } from '../../../client/source/source.ts';
import type { Access, Visit } from '../access.ts';
import { json, refuse, type Answer } from '../answer.ts';
import { cookieFor, pastedIn, tokenIn, type Token } from './token.ts';
import { sessionOf } from './viewer.ts';

const NAMESPACE = /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/;

export interface ApiServer {
  address: string;
  /** The TLS settings and the agent for one request. They hold no credentials. */
  options: () => Promise<RequestOptions>;
}

function unauthorized(message: string): Answer {
  return { ...refuse(401, message), headers: { 'www-authenticate': 'Bearer' } };
}

/**
 * For a server with no credentials of its own. Each request is passed to the API server with its viewer's token, and
 * nothing about a viewer is remembered between requests, so a right that is revoked is gone at once.
 *
 * Any Host is accepted. A page that reaches the server under another name, by DNS rebinding, has no token to show.
 */
export class TokenAccess implements Access {
  readonly #api: ApiServer;
  readonly #archives = new ArchiveCache();

  constructor(api: ApiServer) {
    this.#api = api;
  }

  answerFirst({ url }: IncomingMessage): Answer | undefined {
    return url === '/healthz' ? { code: 200, type: 'text/plain', body: 'ok\n' } : undefined;
  }

  /**
   * PUT signs in, and DELETE signs out. A browser lets another origin's page use these methods only if the server
   * agrees beforehand, which this one never does. POST would be open to any site's form.
   */
  async session({ request, signal }: Visit): Promise<Answer> {
    const { method = '' } = request;
    if (!['GET', 'PUT', 'DELETE'].includes(method))
      return { ...refuse(405, 'Sign in on the page.'), headers: { allow: 'GET, PUT, DELETE' } };
    const token = method === 'PUT' ? await pastedIn(request) : method === 'GET' ? tokenIn(request) : undefined;
    const session: Session = token ? await sessionOf(this.#connect(token, signal), token) : { state: 'signedOut' };
    const setsCookie = method !== 'GET' && session.state !== 'refused';
    return { ...json(session), headers: setsCookie ? { 'set-cookie': cookieFor(token, request) } : {} };
  }

  async withSource(
    { request, query, signal }: Visit,
    work: (source: JobSource) => Promise<Answer | undefined>,
  ): Promise<Answer | undefined> {
    const token = tokenIn(request);
    if (!token) return unauthorized('You are not signed in.');
    const namespace = query.get('namespace') ?? '';
    if (namespace && !NAMESPACE.test(namespace))
      return refuse(400, `"${namespace}" is not a namespace's name, which has only a to z, digits and hyphens.`);
    const place = namespace ? { namespace } : { allNamespaces: true };
    try {
      return await work(new ClusterSource(this.#connect(token, signal), place, this.#archives));
    } catch (error) {
      if (!(error instanceof RefusalError) || ![401, 403].includes(error.code)) throw error;
      if (error.code === 403) return refuse(403, error.message);
      return unauthorized('The cluster does not accept your token. It may have expired.');
    }
  }

  /** A connection with a viewer's token. It stops working when their request ends, and so does all that uses it. */
  #connect({ value }: Token, signal: AbortSignal): Connection {
    const options = async (): Promise<RequestOptions> => {
      signal.throwIfAborted();
      return { ...(await this.#api.options()), headers: { authorization: `Bearer ${value}` } };
    };
    return new Connection({ server: this.#api.address, namespace: 'default', options, refresh: () => undefined });
  }
}
