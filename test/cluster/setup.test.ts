/** What a submit waits for, what it refuses, and what it may delete. */
import { expect } from 'vitest';
import { ClusterSource } from '../../client/source/cluster.ts';
import { withdraw } from '../../client/submit/submit-job.ts';
import { ANNOTATIONS } from '../../operator/contract/names.ts';
import { HANG, shellJob, until } from '../support/jobs.ts';
import { gridJob, it, listed, offerClaim, offerVolume, submit, submitting, untilEmpty } from './files.ts';

it.concurrent('waits for a claim whose provisioner has timed out, and says so', async ({ ns, folder }) => {
  folder.write('train.py', 'print("loss=1")');
  const { uid } = JSON.parse(await ns.kubectl('get', 'namespace', ns.name, '-o', 'json')).metadata;
  const ownerReferences = [{ apiVersion: 'v1', kind: 'Namespace', name: ns.name, uid }];
  await ns.apply({
    apiVersion: 'storage.k8s.io/v1',
    kind: 'StorageClass',
    metadata: { name: ns.name, ownerReferences },
    provisioner: 'example.com/slow',
  });
  const { output, done } = folder.start(
    submitting(ns, folder, gridJob(1, { workspace: { storageClassName: ns.name } })),
  );
  const claim = await until(async () => JSON.parse(await ns.kubectl('get', 'pvc', '-o', 'json')).items[0].metadata);
  await ns.apply({
    apiVersion: 'v1',
    kind: 'Event',
    metadata: { name: 'time-out' },
    involvedObject: { kind: 'PersistentVolumeClaim', name: claim.name, namespace: ns.name, uid: claim.uid },
    type: 'Warning',
    reason: 'ProvisioningFailed',
    message: 'failed to provision volume: rpc error: code = DeadlineExceeded desc = context deadline exceeded',
  });
  await until(() => /DeadlineExceeded.*Parzen keeps waiting/.test(output.stderr));
  await offerVolume(ns, 'ReadWriteOnce');
  expect(await done).toMatchObject({ code: 0 });
  expect((await ns.ended('job')).status.phase).toBe('Succeeded');
});

it.concurrent('never withdraws a job in which a trial runs or has run', async ({ ns }) => {
  const { connection } = await ClusterSource.open({ namespace: ns.name });
  const asCreated = (manifest: object) => ns.apply(manifest, '-o', 'json').then(JSON.parse);
  const running = await asCreated(shellJob('running', HANG, { maxTrials: 1 }));
  const failed = await asCreated(shellJob('failed', 'echo ImportError: x; exit 1', { maxTrials: 1 }));
  const unused = await asCreated(shellJob('unused', HANG, { suspend: true }));
  expect(await withdraw(connection, running)).toBe(false);
  await ns.ended('failed');
  await ns.jobWhen('unused', ({ status }) => status.phase === 'Suspended');
  for (const job of [running, failed, unused]) await withdraw(connection, job);
  expect((await ns.kubectl('get', 'tj', '-o', 'name')).match(/\w+$/gm)).toEqual(['failed', 'running']);
});

it.concurrent(
  "erases a withdrawn job's upload from someone else's claim, though its pod has left",
  async ({ ns, folder }) => {
    folder.write('train.py', '');
    await submit(ns, folder, gridJob(1, { suspend: true, workspace: await offerClaim(ns, 'ReadWriteOnce') }));
    await ns.kubectl('annotate', 'tj', 'job', `${ANNOTATIONS.transferUntil}-`);
    await ns.noPods();
    expect(listed(ns.name)).toHaveLength(1);
    const { connection } = await ClusterSource.open({ namespace: ns.name });
    expect(await withdraw(connection, await ns.job('job'))).toBe(true);
    await untilEmpty(ns);
    expect(listed(ns.name)).toEqual([]);
  },
);

it.concurrent.for([
  ['create', 'get'],
  ['get', 'create'],
])(
  'refuses a role that may %s pods/exec but not %s it, before it makes a job',
  async ([has, lacks], { ns, folder }) => {
    await ns.kubectl('create', 'role', 'jobs', '--verb=*', '--resource=tuningjobs.parzen.dev');
    await ns.kubectl('create', 'role', 'exec', `--verb=${has}`, '--resource=pods/exec');
    for (const role of ['jobs', 'exec'])
      await ns.kubectl('create', 'rolebinding', role, `--role=${role}`, '--user=limited');
    const config = JSON.parse(await ns.kubectl('config', 'view', '--flatten', '-o', 'json'));
    config.users[0].user.as = 'limited';
    const args = submitting(ns, folder, gridJob(1, { workspace: {} }));
    const { stderr } = await folder.parzen(...args, '--kubeconfig', folder.write('config', config));
    expect(stderr).toContain(`pods/exec, and you may not ${lacks} that`);
    expect(await ns.job('job')).toBeUndefined();
  },
);
