import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { CredentialsError, type ConfigChoice, type Credentials } from './credentials.ts';
import { serverInPod, serviceAccountCredentials } from './service-account.ts';

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

export const NO_CLUSTER = 'no cluster is configured: set KUBECONFIG or pass --kubeconfig';

/** Finds credentials where kubectl does, but never falls back to localhost:8080. */
export async function loadCredentials(choice: ConfigChoice = {}, env = process.env): Promise<Credentials> {
  const { KUBECONFIG, POD_NAMESPACE } = env;
  // The operator has no kubeconfig, and so never loads the code for one.
  if (choice.kubeconfig || choice.context || KUBECONFIG || existsSync(join(env.HOME ?? homedir(), '.kube', 'config'))) {
    const credentials = (await import('./context-credentials.ts')).contextCredentials(choice, env);
    if (credentials) return credentials;
  }
  const server = serverInPod(env);
  if (!server || !existsSync(SERVICE_ACCOUNT)) throw new CredentialsError(NO_CLUSTER);
  const own = serviceAccountCredentials(server, SERVICE_ACCOUNT);
  return { ...own, namespace: POD_NAMESPACE || own.namespace };
}
