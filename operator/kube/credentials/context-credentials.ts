/** A kubeconfig's context as request options. Proxy agents and OIDC come from client-node, which is slow to load. */
import type { OutgoingHttpHeaders } from 'node:http';
import type { Agent, RequestOptions } from 'node:https';
import { getCACertificates } from 'node:tls';
import {
  cached,
  CredentialsError,
  keepAliveAgent,
  REREAD_MS,
  type ConfigChoice,
  type Credentials,
  type Expiring,
} from './credentials.ts';
import { runExecPlugin } from './exec-plugin.ts';
import { dataOrFile, readContext, type Context, type UserEntry } from './kubeconfig.ts';
import { isLoopback, proxyFor } from './proxy.ts';

const bearer = (token: string | null | undefined): OutgoingHttpHeaders =>
  token ? { authorization: `Bearer ${token}` } : {};

function serverOf({ cluster, user, name }: Context): URL {
  const hasTls = [
    cluster['certificate-authority'],
    cluster['certificate-authority-data'],
    cluster['insecure-skip-tls-verify'],
    user['client-certificate'],
    user['client-certificate-data'],
  ].some(Boolean);
  const address = cluster.server.includes('://') ? cluster.server : `${hasTls ? 'https' : 'http'}://${cluster.server}`;
  if (!URL.canParse(address)) throw new CredentialsError(`the server of context "${name}" is no address: ${address}`);
  return new URL(address);
}

function impersonation(user: UserEntry): OutgoingHttpHeaders {
  if (!user.as) return {};
  const extras = Object.entries(user['as-user-extra'] ?? {}).map(([key, values]): [string, string[]] => [
    `impersonate-extra-${encodeURIComponent(key)}`,
    values,
  ]);
  return {
    'impersonate-user': user.as,
    ...(user['as-uid'] && { 'impersonate-uid': user['as-uid'] }),
    ...(user['as-groups'].length > 0 && { 'impersonate-group': user['as-groups'] }),
    ...Object.fromEntries(extras),
  };
}

/** The user's token. `tokenFile` wins over `token` if it can be read, since the file is the one that gets rotated. */
function tokenOf({ token, tokenFile }: UserEntry): string | undefined {
  try {
    return dataOrFile(undefined, tokenFile)?.toString().trim() ?? token;
  } catch (error) {
    if (!token) throw error;
    return token;
  }
}

/**
 * Has client-node turn a proxy URL or an auth provider into request options. It is given nothing else of the kubeconfig
 * but the server.
 */
async function fromLibrary(server: URL, proxyUrl: string | undefined, authProvider?: object): Promise<RequestOptions> {
  const config = new (await import('@kubernetes/client-node')).KubeConfig();
  const cluster = { name: 'cluster', server: server.href, skipTLSVerify: server.protocol === 'http:', proxyUrl };
  config.loadFromClusterAndUser(cluster, { name: 'user', authProvider });
  const options: RequestOptions = { headers: {} };
  await config.applyToHTTPSOptions(options);
  return options;
}

async function proxyAgent(server: URL, proxyUrl: string): Promise<Agent> {
  const agent = (await fromLibrary(server, proxyUrl)).agent as Agent;
  // An agent's settings win over a request's, even undefined ones, and would hide the authority and the certificate.
  agent.options = Object.fromEntries(Object.entries(agent.options).filter(([, value]) => value !== undefined));
  return agent;
}

async function identityOf(context: Context, env: NodeJS.ProcessEnv): Promise<Expiring> {
  const { cluster, user } = context;
  const cert = dataOrFile(user['client-certificate-data'], user['client-certificate']);
  const key = dataOrFile(user['client-key-data'], user['client-key']);
  const token = tokenOf(user);
  const auth = !token && user.username ? `${user.username}:${user.password ?? ''}` : undefined;
  if (user.exec && !token && !auth && !cert) {
    const given = await runExecPlugin(user.exec, cluster, env);
    const options = {
      cert: given.clientCertificateData ?? undefined,
      key: given.clientKeyData ?? undefined,
      headers: bearer(given.token),
    };
    return { options, until: Date.parse(given.expirationTimestamp ?? '') || Infinity };
  }
  const provider = user['auth-provider'];
  const headers =
    provider && !token ? (await fromLibrary(serverOf(context), undefined, provider)).headers : bearer(token);
  return { options: { cert, key, auth, headers }, until: Date.now() + REREAD_MS };
}

/**
 * Whether credentials may be sent to this server. As with kubectl, that needs TLS. The exception is a server on this
 * machine that is marked as insecure.
 */
function maySendSecrets(server: URL, { cluster }: Context): boolean {
  return server.protocol === 'https:' || (isLoopback(server) && cluster['insecure-skip-tls-verify'] === true);
}

function trustOf({ cluster }: Context): RequestOptions {
  const own = dataOrFile(cluster['certificate-authority-data'], cluster['certificate-authority']);
  if (own && cluster['insecure-skip-tls-verify'])
    throw new CredentialsError('the kubeconfig gives both an authority and insecure-skip-tls-verify: remove one');
  return {
    // Go trusts the system's authorities, and Node by default only its own.
    ca: own ?? [...getCACertificates('default'), ...getCACertificates('system')],
    rejectUnauthorized: !cluster['insecure-skip-tls-verify'],
    ...(cluster['tls-server-name'] && { servername: cluster['tls-server-name'] }),
  };
}

/** The credentials of the chosen or current context. Returns undefined if no kubeconfig file has a context. */
export function contextCredentials(choice: ConfigChoice, env: NodeJS.ProcessEnv): Credentials | undefined {
  const first = readContext(choice, env);
  if (!first) return undefined;
  const server = serverOf(first);
  const proxy = first.cluster['proxy-url'] ?? proxyFor(server, env);
  let agent: RequestOptions['agent'];
  let current = first;
  let storedUser = JSON.stringify(first.user);

  const obtain = async (): Promise<Expiring> => {
    // A later login may have rewritten the user. A switch of context, or of its server, must not move a running
    // command.
    const reread = readContext({ ...choice, context: first.name }, env);
    // An unchanged user is kept, since client-node stores an OIDC token there once it has refreshed it.
    if (reread?.cluster.server === first.cluster.server && JSON.stringify(reread.user) !== storedUser)
      [current, storedUser] = [reread, JSON.stringify(reread.user)];
    agent ??= proxy ? await proxyAgent(server, proxy) : server.protocol === 'https:' ? keepAliveAgent() : undefined;
    const headers = impersonation(current.user);
    if (!maySendSecrets(server, current)) return { options: { agent, headers }, until: Infinity };
    const trust = trustOf(current);
    const { options, until } = await identityOf(current, env);
    return {
      options: { ...options, ...trust, agent, headers: { ...headers, ...(options.headers as OutgoingHttpHeaders) } },
      until,
    };
  };
  return {
    server: server.href.replace(/\/$/, ''),
    context: first.name,
    namespace: first.namespace?.trim() || 'default',
    ...cached(obtain),
  };
}
