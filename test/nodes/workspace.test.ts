/** Uploads, workspaces and workers across nodes, with a volume that only node-1 can mount. */
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect } from 'vitest';
import { gridJob, INDEX_VARIABLES, it, offerVolume, servePackages, submit } from '../cluster/files.ts';
import { evict, exec, helmUpgrade, kubectl } from '../cluster/harness.ts';
import { openExample } from '../examples/harness.ts';
import { exampleManifest } from '../examples/manifests.ts';
import { until } from '../support/jobs.ts';
import { cluster, preferring, restoreNodesAfterEach } from './harness.ts';

beforeAll(() => helmUpgrade('nodeSelector.kubernetes\\.io/hostname=node-1'));
restoreNodesAfterEach();

it("gives a gigabyte to a worker on another node, and resumes its trial when that node and the workspace's pod are lost", async ({
  ns,
  folder,
}) => {
  folder.write('data.bin', randomBytes(2 ** 30));
  folder.write(
    'train.py',
    `import os, time
from pathlib import Path
from parzen_trial import run
def objective(params):
    checkpoint = Path(os.environ["TRIAL_DIR"], "checkpoint")
    if params["n"] == 1 and not checkpoint.exists():
        checkpoint.write_text("saved")
        time.sleep(600)
    return {"loss": params["n"], "bytes": os.path.getsize("data.bin")}
run(objective)`,
  );
  const trial = { reuse: true, template: { spec: preferring('node-2', 1) } };
  await submit(ns, folder, gridJob(3, { workspace: await offerVolume(ns, 'ReadWriteOnce'), trial }));
  await until(async () => (await folder.parzen('download', 'job', '1', '-n', ns.name)).code === 0, 180);
  expect((await ns.pods('parzen.dev/trial=1'))[0].spec.nodeName).toBe('node-2');
  await cluster('halt', 'node-2');
  await ns.kubectl('delete', 'pod', '-l', 'parzen.dev/workspace');
  const { trials } = (await ns.ended('job', 240)).status;
  expect(trials.map(({ metrics, disruptions }) => [metrics, disruptions])).toEqual(
    [undefined, 1, undefined].map((disruptions, loss) => [{ loss, bytes: 2 ** 30 }, disruptions]),
  );
});

it('runs the MNIST notebook, whose data gets a volume of the default class', async ({ ns, folder, onTestFinished }) => {
  const annotations = { 'storageclass.kubernetes.io/is-default-class': 'true' };
  const metadata = { name: (await offerVolume(ns, 'ReadWriteOnce')).storageClassName, annotations };
  await ns.apply({
    apiVersion: 'storage.k8s.io/v1',
    kind: 'StorageClass',
    metadata,
    provisioner: 'kubernetes.io/no-provisioner',
  });
  onTestFinished(() => kubectl('delete', 'storageclass', ns.name).then(() => undefined));
  onTestFinished(await servePackages());
  const example = await openExample(folder, 'mnist');
  const on = `parzen.Cluster(namespace='${ns.name}', packages=['scikit-learn'], image='local/python:latest', image_pull_policy='Never', env=${JSON.stringify(INDEX_VARIABLES).replaceAll('"', "'")})`;
  folder.write(
    'mnist/closure.ipynb',
    readFileSync(join(folder.path, 'mnist/closure.ipynb'), 'utf8').replace('ON = None', `ON = ${on}`),
  );
  const check = '[result.best.value, len(result.best.curve), [trial.error for trial in result.trials]]';
  const { value, printed } = await example.notebook('closure.ipynb', 4, check);
  expect(value).toEqual([expect.toSatisfy((accuracy) => accuracy > 0.85), 10, [null, null, null, null]]);
  expect(printed).toContain('gets a volume of 10Gi');
  expect(await ns.pods('parzen.dev/trial')).toHaveLength(2);
});

/** Runs train.py, and holds trial 0 after its seventh epoch, so that it cannot finish before it is evicted. */
const HELD_AT_SEVEN = `
import os, runpy, threading
def say(line):
    print(line, flush=True)
    if os.environ["TRIAL_NUMBER"] == "0" and line.startswith("epoch=7 ") and "checkpoint" not in line:
        threading.Event().wait()
runpy.run_path("train.py", {"print": say}, "__main__")
`;

it('resumes the PyTorch example on another node, with the curve that it would have had', async ({ ns, folder }) => {
  await exec('test/kubernetes/python-image.sh', ['pytorch']);
  const workspace = { size: '1Gi', ...(await offerVolume(ns, 'ReadWriteOnce')) };
  const point = { params: { lr: 0.003, width: 64 } };
  const manifest = exampleManifest('checkpoints/job.yaml', {
    maxTrials: 2,
    parallelism: 1,
    initialTrials: [point, point],
    workspace,
  });
  const job = manifest.items?.[0] ?? manifest;
  const template = { spec: { ...preferring('node-2'), terminationGracePeriodSeconds: 2 } };
  Object.assign(job.spec.trial, {
    image: 'local/pytorch:latest',
    imagePullPolicy: 'Never',
    command: ['python', '-c', HELD_AT_SEVEN, '$(params)'],
    template,
    keepPods: 'all',
    env: [{ name: 'OMP_NUM_THREADS', value: '1' }],
  });
  const args = ['-n', ns.name, '--upload', join(process.cwd(), 'examples/checkpoints')];
  expect(await folder.parzen('submit', folder.write('job.json', job), ...args)).toMatchObject({ code: 0 });
  await until(async () => (await ns.kubectl('logs', '-l', 'parzen.dev/trial=0')).includes('epoch=7'));
  await kubectl('cordon', 'node-2');
  await evict((await ns.pods('parzen.dev/trial=0'))[0]);
  const [resumed, whole] = (await ns.ended('checkpoints', 240)).status.trials;
  expect(resumed).toMatchObject({ disruptions: 1, curve: whole.curve, metrics: whole.metrics });
  expect(whole.curve).toHaveLength(20);
  expect((await folder.parzen('logs', 'checkpoints', '0', '-n', ns.name)).stdout).toMatch(
    /^epoch=7 .*from the checkpoint/m,
  );
});

it("runs the workspace's pod beside its volume, when the trials select another node", async ({ ns, folder }) => {
  folder.write('train.py', 'import os\nopen(os.environ["TRIAL_DIR"] + "/model", "w").write("m")\nprint("loss=1")');
  const template = { spec: { nodeSelector: { 'kubernetes.io/hostname': 'node-2' } } };
  await submit(ns, folder, gridJob(1, { workspace: await offerVolume(ns, 'ReadWriteOnce'), trial: { template } }));
  expect((await ns.ended('job')).status.counts.succeeded).toBe(1);
  expect((await folder.parzen('download', 'job', '-n', ns.name)).stdout).toBe('Saved 1 file of trial 0 in job-0.\n');
});
