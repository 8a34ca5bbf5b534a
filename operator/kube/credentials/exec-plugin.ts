/** Runs a credential plugin, as client-go does. client-node gives one no terminal and no KUBERNETES_EXEC_INFO. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { isatty } from 'node:tty';
import { z } from 'zod';
import { CredentialsError } from './credentials.ts';
import { dataOrFile, type ClusterEntry, type ExecEntry } from './kubeconfig.ts';

const statusSchema = z.object({
  token: z.string().nullish(),
  clientCertificateData: z.string().nullish(),
  clientKeyData: z.string().nullish(),
  expirationTimestamp: z.string().nullish(),
});

function clusterInfo(cluster: ClusterEntry): object {
  const authority = dataOrFile(cluster['certificate-authority-data'], cluster['certificate-authority']);
  return {
    server: cluster.server,
    'tls-server-name': cluster['tls-server-name'],
    'insecure-skip-tls-verify': cluster['insecure-skip-tls-verify'] || undefined,
    'certificate-authority-data': authority?.toString('base64'),
    'proxy-url': cluster['proxy-url'],
    config: cluster.extensions.find(({ name }) => name === 'client.authentication.k8s.io/exec')?.extension ?? null,
  };
}

function parseJson(output: string): unknown {
  try {
    return JSON.parse(output);
  } catch {
    return undefined;
  }
}

export async function runExecPlugin(
  exec: ExecEntry,
  cluster: ClusterEntry,
  env: NodeJS.ProcessEnv,
): Promise<z.output<typeof statusSchema>> {
  const { apiVersion, command, args, interactiveMode, installHint = '' } = exec;
  const failure = (cause: string): CredentialsError =>
    new CredentialsError(`the kubeconfig's login plugin ${command} ${cause}`);
  const interactive = interactiveMode !== 'Never' && isatty(0);
  if (interactiveMode === 'Always' && !interactive) throw failure('needs a terminal: run this command in one');
  const spec = { ...(exec.provideClusterInfo && { cluster: clusterInfo(cluster) }), interactive };
  const child = spawn(command, args, {
    stdio: [interactive ? 'inherit' : 'ignore', 'pipe', 'inherit'],
    env: {
      ...env,
      ...Object.fromEntries(exec.env.map(({ name, value = '' }) => [name, value])),
      KUBERNETES_EXEC_INFO: JSON.stringify({ kind: 'ExecCredential', apiVersion, spec }),
    },
  });
  const [output] = await Promise.all([text(child.stdout), once(child, 'exit')]).catch((error: unknown) => {
    const { code, message } = error as NodeJS.ErrnoException;
    throw failure(code === 'ENOENT' ? `is not installed. ${installHint}`.trim() : `cannot start: ${message}`);
  });
  if (child.exitCode !== 0) throw failure(`failed with code ${child.exitCode ?? child.signalCode ?? ''}: log in again`);
  // The output may hold a secret, so no message quotes it.
  const status = z.object({ apiVersion: z.literal(apiVersion), status: statusSchema }).safeParse(parseJson(output))
    .data?.status;
  if (!status?.token && !status?.clientCertificateData) throw failure(`printed no ExecCredential of ${apiVersion}`);
  return status;
}
