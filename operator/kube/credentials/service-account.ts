import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { join } from 'node:path';
import { cached, keepAliveAgent, REREAD_MS, type Credentials } from './credentials.ts';

/** The API server's address, from the variables that every pod is given. Undefined outside a pod. */
export function serverInPod(env: NodeJS.ProcessEnv): string | undefined {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = env;
  return host ? `https://${isIPv6(host) ? `[${host}]` : host}:${port}` : undefined;
}

/** Reads a pod's own credentials from its service account's folder. */
export function serviceAccountCredentials(server: string, folder: string): Credentials {
  const read = (name: string): string => readFileSync(join(folder, name), 'utf8').trim();
  const agent = keepAliveAgent();
  return {
    server,
    namespace: read('namespace'),
    ...cached(() => {
      const options = { agent, ca: read('ca.crt'), headers: { authorization: `Bearer ${read('token')}` } };
      return Promise.resolve({ options, until: Date.now() + REREAD_MS });
    }),
  };
}
