/** Restores jobs with the requests that Velero makes, as its pkg/restore/restore.go has them. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ARCHIVES, JOBS, RESTORE_LABEL } from '../../operator/contract/names.ts';
import { pathOf, PODS, SECRETS } from '../../operator/kube/resource.ts';
import { hasCode } from '../../operator/kube/transport.ts';
import { condition, HANG, shellJob, until } from '../support/jobs.ts';
import { it, offerClaim, submit } from './files.ts';
import { api } from './harness.ts';

/** Creates an object without its status and its owners. A tool other than Velero adds no `label`. */
function create(ns, resource, { status, metadata, ...object }, label = { [RESTORE_LABEL]: 'restore' }) {
  const { name, labels, annotations, finalizers } = metadata;
  const body = { ...object, metadata: { name, annotations, finalizers, labels: { ...labels, ...label } } };
  return api.json({ method: 'POST', path: pathOf(resource, ns.name), body });
}

async function putStatus(ns, { metadata: { name }, status }) {
  const body = { ...(await ns.job(name)), status };
  await api.send({ method: 'PUT', path: pathOf(JOBS, ns.name, name, 'status'), body }).catch((error: unknown) => {
    if (!hasCode(error, 409)) throw error;
    return putStatus(ns, { metadata: { name }, status });
  });
}

async function restore(ns, job) {
  await create(ns, JOBS, job);
  await putStatus(ns, job);
}

const whole = (ns, name: string) =>
  ns.jobWhen(name, ({ metadata, status }) => status.uid === metadata.uid && status.reason !== 'ArchiveMissing');

async function trialsOf(ns, folder, name: string) {
  return JSON.parse((await folder.parzen('watch', name, '-n', ns.name, '-o', 'json')).stdout).status.trials;
}

it.concurrent.for(['before', 'after'])(
  'a job of the first release is whole with archives that come %s it',
  async (order, { ns, folder }) => {
    const [job, ...archives] = JSON.parse(readFileSync('test/fixtures/v1/job-with-archives.json', 'utf8')).items;
    const { name } = job.metadata;
    job.spec.ttlSecondsAfterFinished = 600;
    if (order === 'after') {
      await restore(ns, job);
      await ns.jobWhen(name, (each) => condition(each, 'Blocked')?.reason === 'ArchiveMissing');
    }
    for (const archive of archives) await create(ns, ARCHIVES, archive);
    if (order === 'before') await restore(ns, job);
    const { metadata, status } = await whole(ns, name);
    const { best, counts, completionTime } = job.status;
    expect(status).toMatchObject({ best, counts, completionTime, phase: 'Succeeded' });
    const trials = [...archives.flatMap((each) => each.trials), ...job.status.trials].sort(
      (a, b) => a.number - b.number,
    );
    expect(await trialsOf(ns, folder, name)).toEqual(trials);
    expect((await ns.archives()).map((each) => each.metadata.ownerReferences[0].uid)).toEqual(
      archives.map(() => metadata.uid),
    );
    expect(await ns.pods()).toEqual([]);
  },
);

it.concurrent('a job waits for the archives that Kubernetes has collected for their stale owner', async ({ ns }) => {
  const [job, ...archives] = JSON.parse(readFileSync('test/fixtures/v1/job-with-archives.json', 'utf8')).items;
  const { name } = job.metadata;
  const ownerReferences = [{ apiVersion: job.apiVersion, kind: job.kind, name, uid: job.metadata.uid }];
  for (const { metadata, ...archive } of archives) {
    const body = { ...archive, metadata: { name: metadata.name, labels: metadata.labels, ownerReferences } };
    await api.send({ method: 'POST', path: pathOf(ARCHIVES, ns.name), body });
  }
  await until(async () => (await ns.archives()).length === 0);
  await restore(ns, { ...job, spec: { ...job.spec, maxTrials: 10_000 } });
  const blocked = await ns.jobWhen(name, (each) => condition(each, 'Blocked')?.reason === 'ArchiveMissing');
  expect(condition(blocked, 'Blocked').message).toContain('without their owner references');
  expect([blocked.status.trials, await ns.pods()]).toEqual([job.status.trials, []]);
});

it.concurrent('a running job goes on, with its archives, its upload and its folders', async ({ ns, folder }) => {
  const space = [
    { name: 'x', type: 'float', min: 0, max: 1 },
    { name: 'padding', type: 'choice', values: ['p'.repeat(23_000)] },
  ];
  const steering = {
    add: Array.from({ length: 4 }, (_, i) => ({
      params: { x: i / 10, padding: 'p'.repeat(23_000) },
      metrics: { loss: 9 },
    })),
  };
  folder.write(
    'train.sh',
    `[ "$1" = go ] || [ "$TRIAL_NUMBER" -lt 6 ] || { ${HANG}; }; echo model > "$TRIAL_DIR/model"; echo loss=1`,
  );
  const workspace = await offerClaim(ns, 'ReadWriteMany');
  const manifest = (word: string) =>
    shellJob('job', `exec sh train.sh ${word}`, { space, steering, workspace, maxTrials: 3 });
  await submit(ns, folder, manifest('wait'));
  await ns.edit('job', { patience: 50 });
  const job = await ns.jobWhen(
    'job',
    ({ status }) => status.archives && status.counts.succeeded === 6 && status.counts.running,
  );
  const archives = await ns.archives();
  const [pod] = await ns.pods('parzen.dev/trial=6');
  await ns.kubectl('delete', 'tj', 'job');
  await until(async () => (await ns.pods()).length + (await ns.archives()).length === 0);

  await create(ns, PODS, { ...pod, spec: { ...pod.spec, initContainers: undefined, nodeName: undefined } });
  for (const archive of archives) await create(ns, ARCHIVES, archive);
  const counted = await ns.counter('trial_seconds');
  job.status.usage.seconds += 1000;
  await restore(ns, { ...job, spec: { ...job.spec, trial: { ...job.spec.trial, ...manifest('go').spec.trial } } });
  const trials = await trialsOf(ns, folder, 'job');
  expect(trials.map(({ state }) => state)).toEqual(Array(7).fill('Succeeded'));
  expect(trials[6]).toMatchObject({
    attempt: 1,
    params: job.status.trials.at(-1).params,
    generation: job.metadata.generation,
  });
  const { usage } = (await ns.job('job')).status;
  expect(usage.unmeasured).toBe(1);
  expect(await ns.counter('trial_seconds')).toBeCloseTo(counted + usage.seconds - job.status.usage.seconds);
  await folder.parzen('download', 'job', '5', '-n', ns.name, '-o', 'files');
  expect(readFileSync(join(folder.path, 'files/model'), 'utf8')).toBe('model\n');
  await until(async () => (await ns.pods(`parzen.dev/job-uid=${job.metadata.uid}`)).length === 0);
});

it.concurrent('a job without its status runs nothing until its label is removed', async ({ ns, folder }) => {
  const job = shellJob('job', 'echo loss=1');
  await create(ns, JOBS, job);
  await ns.jobWhen('job', (each) => condition(each, 'Blocked')?.reason === 'RestoredWithoutStatus');
  const { code, stderr } = await folder.parzen('submit', folder.write('job.json', job), '-n', ns.name);
  expect([code, stderr, await ns.pods()]).toEqual([2, expect.stringContaining('--status-include-resources'), []]);
  await ns.kubectl('label', 'tj', 'job', `${RESTORE_LABEL}-`);
  expect((await ns.ended('job')).status.phase).toBe('Succeeded');
});

it.concurrent(
  'a trial that started before the status came back is discarded, and a lost upload can be sent again',
  async ({ ns, folder }) => {
    folder.write('train.sh', HANG);
    const manifest = shellJob('job', 'exec sh train.sh');
    await submit(ns, folder, manifest);
    const job = await ns.jobWhen('job', ({ status }) => status.counts.running);
    await ns.kubectl('delete', 'tj', 'job');
    await until(async () => (await api.json({ path: pathOf(SECRETS, ns.name) })).items.length === 0);
    await ns.noPods();

    await create(ns, JOBS, { ...job, metadata: { name: 'job' } }, {});
    const [early] = await until(async () => (await ns.pods()).length > 0 && ns.pods());
    await putStatus(ns, job);
    await whole(ns, 'job');
    await submit(ns, folder, manifest);
    const [pod] = await ns.runningPods();
    expect(pod.metadata.uid).not.toBe(early.metadata.uid);
    expect(pod.spec.containers[0].env).toContainEqual({ name: 'X', value: String(job.status.trials[0].params.x) });
  },
);
