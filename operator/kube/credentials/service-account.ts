import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached, keepAliveAgent, REREAD_MS, type Credentials } from './credentials.ts';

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
