/** The image's entry point. With the argument `uninstall`, it is the chart's post-delete hook. */
import { releaseAllPods } from './controller/pods/uninstall.ts';
import { loadCredentials } from './kube/credentials/load.ts';
import { Transport } from './kube/transport.ts';
import { Operator } from './operator.ts';
import { readSettings } from './settings.ts';
import { createLogger } from './telemetry/logger.ts';

const stop = new AbortController();
for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => stop.abort());

try {
  const settings = readSettings(process.env);
  const log = createLogger(settings.logLevel);
  const credentials = await loadCredentials();
  if (process.argv[2] === 'uninstall') {
    const options = { namespace: credentials.namespace, deployment: settings.name, watched: settings.namespaces };
    await releaseAllPods(new Transport(credentials), options, log);
  } else await new Operator(settings, credentials, log).run(stop.signal);
  process.exit(0);
} catch (err) {
  createLogger('error').fatal({ err }, 'cannot run');
  process.exit(1);
}
