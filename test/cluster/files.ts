/** What the tests of uploads, workspaces and workers share. They need cluster.sh's cluster, for its Python and its disks. */
import { spawn } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Folder } from '../local/harness.ts';
import { shellJob, until } from '../support/jobs.ts';
import { exec, isOwnCluster, it as inNamespace, kubectl } from './harness.ts';

export const PYTHON = { image: 'local/python:latest', imagePullPolicy: 'Never' };

export const sharedPath = (...parts: string[]) =>
  join(process.env.CLUSTER_STATE ?? '/tmp/parzen-cluster', 'shared', ...parts);

/** What a folder of the shared disk holds. */
export const listed = (...parts: string[]) =>
  existsSync(sharedPath(...parts)) ? readdirSync(sharedPath(...parts)).sort() : [];

/** A test with a namespace, and a folder that holds the Python helper. */
export const it = inNamespace.extend<{ folder: Folder }>({
  folder: async ({ skip }, use) => {
    skip(!isOwnCluster, 'it needs the cluster of cluster.sh');
    const folder = new Folder();
    copyFileSync('trial-runner/python/src/parzen_trial/__init__.py', join(folder.path, 'parzen_trial.py'));
    await use(folder);
    folder.remove();
  },
});

/** A volume of the class that is named like the namespace. With ReadWriteOnce, only node-1 can mount it. */
export async function offerVolume(ns, accessMode: string, path = `/mnt/${ns.name}`) {
  const onFirstNode = { matchExpressions: [{ key: 'kubernetes.io/hostname', operator: 'In', values: ['node-1'] }] };
  mkdirSync(sharedPath(ns.name), { recursive: true });
  const spec = {
    accessModes: [accessMode],
    capacity: { storage: '20Gi' },
    storageClassName: ns.name,
    hostPath: { path },
    ...(accessMode === 'ReadWriteOnce' && { nodeAffinity: { required: { nodeSelectorTerms: [onFirstNode] } } }),
  };
  const owner = JSON.parse(await kubectl('get', 'namespace', ns.name, '-o', 'json')).metadata;
  const ownerReferences = [{ apiVersion: 'v1', kind: 'Namespace', name: owner.name, uid: owner.uid }];
  await ns.apply({ apiVersion: 'v1', kind: 'PersistentVolume', metadata: { name: ns.name, ownerReferences }, spec });
  return { storageClassName: ns.name, accessMode };
}

/** An existing claim, named `data`. */
export async function offerClaim(ns, accessMode: string, path?: string) {
  const { storageClassName } = await offerVolume(ns, accessMode, path);
  const spec = { accessModes: [accessMode], storageClassName, resources: { requests: { storage: '1Gi' } } };
  await ns.apply({ apiVersion: 'v1', kind: 'PersistentVolumeClaim', metadata: { name: 'data' }, spec });
  return { claimName: 'data' };
}

/** A grid over `n`, whose trials run the uploaded train.py. */
export function gridJob(count: number, { trial = {}, ...spec } = {}) {
  return shellJob('job', '', {
    space: [{ name: 'n', type: 'int', min: 0, max: count - 1 }],
    algorithm: 'grid',
    maxTrials: count,
    ...spec,
    trial: { ...PYTHON, command: ['python', 'train.py'], ...trial },
  });
}

export const submitting = (ns, folder: Folder, job: object) => [
  'submit',
  folder.write('job.json', job),
  '-n',
  ns.name,
  '--upload',
  '.',
];

export async function submit(ns, folder: Folder, job: object) {
  const { code, stdout, stderr } = await folder.parzen(...submitting(ns, folder, job));
  if (code !== 0) throw new Error(stderr);
  return stdout;
}

/** Resolves once the namespace holds nothing that a job would have brought. */
export function untilEmpty(ns) {
  return until(
    async () => (await ns.kubectl('get', 'tj,pods,secrets,pvc', '-o', 'name')).replace(/.*\/data\n/, '') === '',
  );
}

/** Serves what test/cluster/python/requirements.txt names to the pods. Returns the function that ends that. */
export async function servePackages() {
  const args = ['test/cluster/python/requirements.txt'];
  const server = spawn('test/kubernetes/package-index.sh', args, { stdio: ['ignore', 'pipe', 'ignore'] });
  await new Promise((resolve, reject) => {
    server.stdout.on('data', (text) => String(text).includes('Serving') && resolve(undefined));
    server.on('exit', (code) => reject(new Error(`the package index ended with code ${code}`)));
  });
  return () => void server.kill();
}

export const INDEX_VARIABLES = { PIP_INDEX_URL: 'http://10.200.0.1:8080', PIP_TRUSTED_HOST: '10.200.0.1' };

/** The interpreter of an environment that has the wheel. */
export async function pythonWithParzen() {
  return join((await exec('python/install.sh', ['package', 'python/requirements-test.txt'])).trim(), 'bin/python');
}
