/** What the manual's pages on a cluster share. Their images are the cluster's stand-ins. */
import { join } from 'node:path';
import { offerVolume } from '../cluster/files.ts';
import { exec, kubectl } from '../cluster/harness.ts';
import { follow, manualEnvironment } from './page.ts';

/** Prepares the reader's environment and the PyTorch image. Returns the folder of that image's Python. */
export async function prepare(): Promise<string> {
  await manualEnvironment();
  return join((await exec('test/kubernetes/python-image.sh', ['pytorch'])).trim(), 'usr/local/bin');
}

/** Follows a page with the test's namespace as the context's. */
export async function followIn(ns, folder, page: string, options) {
  const config = JSON.parse(await kubectl('config', 'view', '--raw', '--minify', '--flatten', '-o', 'json'));
  config.contexts[0].context.namespace = ns.name;
  const KUBECONFIG = join(folder.path, folder.write('.kubeconfig', config));
  return follow(folder, page, { ...options, env: { KUBECONFIG } });
}

export async function torchEdits(ns, indent = 4) {
  const { storageClassName } = await offerVolume(ns, 'ReadWriteOnce');
  const lines = [
    'image: local/pytorch:latest',
    'imagePullPolicy: Never',
    "env: [{ name: OMP_NUM_THREADS, value: '1' }]",
  ];
  return {
    'image: pytorch/pytorch': lines.join(`\n${' '.repeat(indent)}`),
    'size: 1Gi': `size: 1Gi, storageClassName: ${storageClassName}`,
  };
}
