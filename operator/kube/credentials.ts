/** Finds the API server and the means to authenticate to it. The only use of @kubernetes/client-node's code. */
import { existsSync, readFileSync } from 'node:fs';
import { Agent, type RequestOptions } from 'node:https';
import { isIPv6 } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { KubeConfig } from '@kubernetes/client-node';

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
/** The kubelet replaces the token well before it expires. */
const TOKEN_REREAD_MS = 60_000;

export interface Credentials {
  readonly server: string;
  /** The context's namespace. */
  readonly namespace: string;
  /** TLS settings, headers and the agent for one request. */
  options(): Promise<RequestOptions>;
  /** Reads tokens and certificates afresh. */
  refresh(): void;
}

export interface ConfigChoice {
  kubeconfig?: string | undefined;
  context?: string | undefined;
}

export class NoClusterError extends Error {
  override readonly name = 'NoClusterError';
}

function load(config: KubeConfig, { kubeconfig, context }: ConfigChoice): KubeConfig {
  if (kubeconfig) config.loadFromFile(kubeconfig);
  else config.loadFromDefault();
  if (context) config.setCurrentContext(context);
  if (config.getCurrentCluster()) return config;
  const names = config.getContexts().map(({ name }) => name);
  const wanted = config.getCurrentContext() ? `context "${config.getCurrentContext()}"` : 'current context';
  throw new NoClusterError(`the kubeconfig has no ${wanted}: pass --context (it has: ${names.join(', ') || 'none'})`);
}

/** The library's own agent opens a TLS connection per request. */
function keepAliveAgent(): Agent {
  return new Agent({ keepAlive: true, maxFreeSockets: 64, timeout: 60_000 });
}

/** A pod's own credentials are three files. Reading them here spares the operator the library's 50 MiB. */
export function serviceAccountCredentials(server: string, folder: string): Credentials {
  const read = (name: string): string => readFileSync(join(folder, name), 'utf8').trim();
  const agent = keepAliveAgent();
  let current: { options: RequestOptions; until: number } | undefined;
  return {
    server,
    namespace: read('namespace'),
    options() {
      if (!current || performance.now() > current.until) {
        const options = { agent, ca: read('ca.crt'), headers: { authorization: `Bearer ${read('token')}` } };
        current = { options, until: performance.now() + TOKEN_REREAD_MS };
      }
      return Promise.resolve(current.options);
    },
    refresh: () => (current = undefined),
  };
}

async function kubeconfigCredentials(choice: ConfigChoice): Promise<Credentials> {
  const library = await import('@kubernetes/client-node');
  const read = (): KubeConfig => {
    try {
      return load(new library.KubeConfig(), choice);
    } catch (error) {
      if (error instanceof NoClusterError) throw error;
      throw new NoClusterError(`cannot read the kubeconfig: ${(error as Error).message.split('\n')[0] ?? ''}`);
    }
  };
  let config = read();
  const shared = keepAliveAgent();
  const cluster = config.getCurrentCluster();
  // Only a proxy needs the library's agent.
  const isDirect = !cluster?.proxyUrl && cluster?.server.startsWith('https:');
  return {
    server: cluster?.server.replace(/\/$/, '') ?? '',
    namespace: config.getContextObject(config.getCurrentContext())?.namespace?.trim() || 'default',
    async options() {
      const options: RequestOptions = { headers: {} };
      await config.applyToHTTPSOptions(options);
      return isDirect ? { ...options, agent: shared } : options;
    },
    refresh() {
      config = read();
    },
  };
}

/** Looks where kubectl does. Left to itself, the library would settle for localhost:8080. */
export async function loadCredentials(choice: ConfigChoice = {}): Promise<Credentials> {
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = process.env;
  if (choice.kubeconfig || KUBECONFIG || existsSync(join(homedir(), '.kube', 'config')))
    return kubeconfigCredentials(choice);
  if (!host || !existsSync(SERVICE_ACCOUNT))
    throw new NoClusterError('no cluster is configured: set KUBECONFIG or pass --kubeconfig');
  return serviceAccountCredentials(`https://${isIPv6(host) ? `[${host}]` : host}:${port}`, SERVICE_ACCOUNT);
}
