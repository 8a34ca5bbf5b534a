/** The entry point of the dashboard that the chart deploys. Its arguments are a port, and the cluster's CA file. */
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { cached, keepAliveAgent, REREAD_MS } from '../../../operator/kube/credentials/credentials.ts';
import { serverInPod } from '../../../operator/kube/credentials/service-account.ts';
import { createLogger } from '../../../operator/telemetry/logger.ts';
import { serverWith } from '../server.ts';
import { TokenAccess } from './token-access.ts';

const log = createLogger(process.env.PARZEN_LOG_LEVEL ?? 'info');
/** Longer than proxies keep an idle connection, so that none sends a request on one that is just being closed. */
const KEEP_ALIVE_MS = 620_000;

try {
  const [port, caFile] = process.argv.slice(2);
  const address = serverInPod(process.env);
  if (!address || !caFile) throw new Error('this runs in a pod, with a port and a CA file as its arguments');
  const agent = keepAliveAgent();
  const tls = cached(async () => ({ options: { agent, ca: await readFile(caFile) }, until: Date.now() + REREAD_MS }));
  await tls.options();
  const server = serverWith(new TokenAccess({ address, options: tls.options }));
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  await once(server.listen(Number(port)), 'listening');
  log.info({ port: Number(port), apiServer: address }, 'serving the dashboard');
  await Promise.race(['SIGTERM', 'SIGINT'].map((signal) => once(process, signal)));
  process.exit(0);
} catch (err) {
  log.fatal({ err }, 'cannot run');
  process.exit(1);
}
