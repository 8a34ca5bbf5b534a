import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { DEFAULT_PORT, DEFAULT_STATE_DIR } from '../../client/defaults.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { LocalSource } from '../../client/source/local.ts';
import type { JobSource, SourceOptions } from '../../client/source/source.ts';
import { dashboardServer } from '../../dashboard/server/server.ts';
import { NO_CLUSTER } from '../../operator/kube/credentials/load.ts';

export interface DashboardOptions extends SourceOptions {
  port?: number;
}

/** Listens on 127.0.0.1 and returns the port. With no `port`, tries the default and then any free one. */
async function listen(server: Server, port: number | undefined): Promise<number> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (error) {
    if (port === undefined) return listen(server, 0);
    throw new InputError(`cannot use port ${port} (${(error as Error).message}): choose another --port`);
  }
}

/** The source to show. With no local job and no cluster, that is the state folder in which the first job will appear. */
function sourceFor(name: string | undefined, options: SourceOptions): Promise<JobSource> {
  return chooseSource(options, name).catch((error: unknown) => {
    const { namespace, allNamespaces, context, kubeconfig } = options;
    const isNamed = name ?? namespace ?? allNamespaces ?? context ?? kubeconfig;
    if (isNamed || !(error as Error).message.includes(NO_CLUSTER)) throw error;
    return new LocalSource(DEFAULT_STATE_DIR);
  });
}

/** `parzen dashboard`. Serves until it is interrupted. */
export async function dashboard(name: string | undefined, options: DashboardOptions): Promise<number> {
  const source = await sourceFor(name, options);
  // The source is read once before serving, so that a missing cluster, CRD, permission or job is reported in the
  // terminal and not in the browser.
  const [first] = name === undefined ? await source.list() : [await source.get({ name })];
  const route = name && first ? `#/${first.metadata.namespace ?? 'default'}/${first.metadata.name}` : '';
  const server = dashboardServer(source);
  const port = await listen(server, options.port);
  console.error(`Showing the jobs in ${source.place}, read-only. Press Ctrl-C to stop.`);
  console.log(`http://127.0.0.1:${port}/${route}`);
  await Promise.race(['SIGINT', 'SIGTERM'].map((signal) => once(process, signal)));
  server.close();
  server.closeAllConnections();
  return EXIT.succeeded;
}
