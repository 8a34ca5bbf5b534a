import { Agent, type RequestOptions } from 'node:https';

/** The API server, and the means to authenticate to it. */
export interface Credentials {
  readonly server: string;
  /** Undefined for a pod's own credentials. */
  readonly context?: string;
  /** The context's namespace. */
  readonly namespace: string;
  /** TLS settings, headers and the agent for one request. The call may wait for a person to log in. */
  options(): Promise<RequestOptions>;
  /** Reads tokens and certificates afresh. */
  refresh(): void;
}

export interface ConfigChoice {
  kubeconfig?: string | undefined;
  context?: string | undefined;
}

/** Credentials cannot be loaded. The message is written for the user. */
export class CredentialsError extends Error {
  override readonly name = 'CredentialsError';
}

/** Files are read again this often. Whoever rotates a token replaces it well before it expires. */
export const REREAD_MS = 60_000;

/** An agent that reuses connections. client-node's own agent opens a TLS connection for each request. */
export function keepAliveAgent(): Agent {
  return new Agent({ keepAlive: true, maxFreeSockets: 64, timeout: 60_000 });
}

export interface Expiring {
  options: RequestOptions;
  until: number;
}

/** Keeps the options until they expire. Requests that need them meanwhile share one login. */
export function cached(obtain: () => Promise<Expiring>): Pick<Credentials, 'options' | 'refresh'> {
  let current: Expiring | undefined;
  let pending: Promise<Expiring> | undefined;
  return {
    async options() {
      if (current && Date.now() < current.until) return current.options;
      current = await (pending ??= obtain().finally(() => (pending = undefined)));
      return current.options;
    },
    refresh: () => (current = undefined),
  };
}
