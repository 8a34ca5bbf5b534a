/** Finds the API server and the means to authenticate to it. The only use of @kubernetes/client-node's code. */
import { existsSync } from 'node:fs';
import { Agent, type RequestOptions } from 'node:https';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { KubeConfig } from '@kubernetes/client-node';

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
  // Left to itself, loadFromDefault would settle for localhost:8080.
  if (kubeconfig) config.loadFromFile(kubeconfig);
  else if (process.env.KUBECONFIG || existsSync(join(homedir(), '.kube', 'config'))) config.loadFromDefault();
  else if (process.env.KUBERNETES_SERVICE_HOST) config.loadFromCluster();
  else throw new NoClusterError('no cluster is configured: set KUBECONFIG or pass --kubeconfig');
  if (context) config.setCurrentContext(context);
  if (config.getCurrentCluster()) return config;
  const names = config.getContexts().map(({ name }) => name);
  const wanted = config.getCurrentContext() ? `context "${config.getCurrentContext()}"` : 'current context';
  throw new NoClusterError(`the kubeconfig has no ${wanted}: pass --context (it has: ${names.join(', ') || 'none'})`);
}

export async function loadCredentials(choice: ConfigChoice = {}): Promise<Credentials> {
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
  // The library's own agent opens a TLS connection per request. Only a proxy needs it.
  const shared = new Agent({ keepAlive: true, maxFreeSockets: 64, timeout: 60_000 });
  const cluster = config.getCurrentCluster();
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
