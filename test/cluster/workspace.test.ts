/** Uploads, and the trials' folders. */
import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  chownSync,
  readlinkSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { condition, until } from '../support/jobs.ts';
import { gridJob, it, listed, offerClaim, offerVolume, sharedPath, submit, submitting, untilEmpty } from './files.ts';
import { evict, exec, helmUpgrade } from './harness.ts';

/** Trial 1's first attempt stops after three epochs, and waits to be evicted. */
const RESUMING = `import os, time
from pathlib import Path
from parzen_trial import report, run
def objective(params):
    n, folder = params["n"], Path(os.environ["TRIAL_DIR"])
    done = len(list(folder.glob("epochs/*")))
    (folder / "epochs").mkdir(exist_ok=True)
    for epoch in range(done + 1, 6):
        (folder / "epochs" / str(epoch)).write_text(str(done))
        report(epoch, loss=abs(n - 1) + 1 / epoch)
        if (n, epoch) == (1, 3): time.sleep(600)
    (folder / "model").write_text(f"{n} from {done} with {os.path.getsize('data.bin')}")
    (folder / "model").chmod(0o600)
    return abs(n - 1) + n / 10
run(objective)`;

describe.concurrent.for([
  ['ReadWriteMany', false],
  ['ReadWriteMany', true],
  ['ReadWriteOnce', false],
  ['ReadWriteOnce', true],
])('a %s workspace, with reuse %s,', ([mode, reuse]) => {
  it('resumes an evicted trial, keeps the best folders, and gives them out', async ({ ns, folder }) => {
    folder.write('train.py', RESUMING);
    folder.write('data.bin', randomBytes(5e6));
    const workspace = { ...(await offerVolume(ns, mode)), keep: 2 };
    const template = { spec: { terminationGracePeriodSeconds: 5 } };
    await submit(ns, folder, gridJob(3, { workspace, trial: { reuse, template } }));
    const stalled = await until(async () => {
      const [pod] = await ns.pods('parzen.dev/trial=1');
      return (
        /"step": 3.*\n$/.test(await ns.kubectl('logs', pod.metadata.name)) &&
        (await ns.job('job')).status.trials[1].state === 'Running' &&
        pod
      );
    });
    await evict(stalled);
    const { status } = await ns.ended('job', 150);
    expect(status.trials[1]).toMatchObject({ disruptions: 1, curve: [1, 2, 3, 4, 5].map((step) => [step, 1 / step]) });
    expect(status.counts.succeeded).toBe(3);
    const { stdout, stderr } = await folder.parzen('download', 'job', '-n', ns.name);
    expect(stdout, stderr).toBe('Saved 6 files of trial 1 in job-1.\n');
    expect(readFileSync(join(folder.path, 'job-1/model'), 'utf8')).toBe('1 from 3 with 5000000');
    const dashboard = folder.start(['dashboard', '-n', ns.name, '--port', '0']);
    const files = `${(await until(() => dashboard.output.stdout)).trim()}api/jobs/${ns.name}/job/files/1`;
    expect((await (await fetch(files)).json()).files).toContainEqual({ path: 'model', bytes: 21 });
    expect(await (await fetch(`${files}/model`)).text()).toBe('1 from 3 with 5000000');
    expect((await fetch(`${files}/absent`)).status).toBe(404);
    dashboard.child.kill('SIGINT');
    await until(() => listed(ns.name, listed(ns.name)[0], 'trials').join() === '0,1');
    expect((await folder.parzen('download', 'job', '2', '-n', ns.name)).stderr).toContain('keeps only the best 2');
    await ns.noPods();
  });
});

it.concurrent(
  'uploads a small folder with no volume, less what is ignored, and takes a corrected script',
  async ({ ns, folder }) => {
    folder.write('.gitignore', '*.env\njob.json\n');
    folder.write('secret.env', 'KEY=1');
    const script = (loss: number) =>
      `import os\nopen("out", "w")\nprint("loss=%d" % (${loss} + os.path.exists("secret.env")))`;
    folder.write('train.py', script(10));
    const labels = ['enforce', 'warn'].map((kind) => `pod-security.kubernetes.io/${kind}=restricted`);
    await ns.kubectl('label', 'namespace', ns.name, ...labels);
    const securityContext = { runAsNonRoot: true, runAsUser: 1000, seccompProfile: { type: 'RuntimeDefault' } };
    const containers = [
      { name: 'trial', securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } } },
    ];
    const job = (maxTrials: number) =>
      gridJob(2, { maxTrials, trial: { template: { spec: { securityContext, containers } } } });
    await submit(ns, folder, job(1));
    await ns.ended('job');
    expect(await submit(ns, folder, job(1))).toContain('unchanged');
    folder.write('train.py', script(20));
    await submit(ns, folder, job(2));
    const { status } = await ns.jobWhen('job', ({ status }) => status.counts.succeeded === 2);
    expect(status.trials.map(({ metrics }) => metrics.loss)).toEqual([10, 20]);
    expect(await ns.kubectl('get', 'secrets,pvc', '-o', 'name')).toMatch(/^secret\/job-\S+\n$/);
    expect((await folder.parzen('download', 'job', '-n', ns.name)).stderr).toContain('it has no volume');
    await ns.kubectl('delete', 'tj', 'job');
    await untilEmpty(ns);
  },
);

it.concurrent("finishes a download though the workspace's pod goes in the middle", async ({ ns, folder }) => {
  const size = 1e8;
  folder.write(
    'train.py',
    `import os\nopen(os.environ["TRIAL_DIR"] + "/m", "wb").write(bytes(${size}))\nprint("loss=1")`,
  );
  await submit(ns, folder, gridJob(1, { workspace: await offerVolume(ns, 'ReadWriteMany') }));
  await ns.ended('job');
  const { child, done } = folder.start(['download', 'job', '-n', ns.name]);
  await until(() => existsSync(join(folder.path, 'job-0')));
  child.kill('SIGSTOP');
  await ns.kubectl('delete', 'pods', '-l', 'parzen.dev/workspace', '--grace-period=1');
  child.kill('SIGCONT');
  const { stdout, stderr } = await done;
  expect(stdout, stderr).toBe('Saved 1 file of trial 0 in job-0.\n');
  expect(statSync(join(folder.path, 'job-0/m')).size).toBe(size);
});

/** Attempt 0 appends to a long log and rotates checkpoints until it is evicted. The rerun ends while its log still grows. */
const ROTATING = `import os, shutil, threading, time
from pathlib import Path
from parzen_trial import run
def objective(params):
    folder = Path(os.environ["TRIAL_DIR"])
    def append():
        with open(folder / "log", "ab", buffering=0) as log:
            while log.write(b"line\\n"): time.sleep(0.01)
    if (folder / "latest").is_symlink():
        threading.Thread(target=append, daemon=True).start()
        modes = [(folder / name).stat().st_mode & 0o777 for name in ("run.sh", "latest/model")]
        (folder / "latest/model").write_text("final")
        return {"loss": 0, "log": (folder / "log").stat().st_size, "script": modes[0], "model": modes[1]}
    (folder / "log").write_bytes(bytes(20_000_000))
    threading.Thread(target=append, daemon=True).start()
    for name in ("run.sh", "step-1"): (folder / name).write_text("a file at first")
    (folder / "run.sh").chmod(0o755)
    (folder / "outside").symlink_to("/etc/passwd")
    time.sleep(2)
    (folder / "step-1").unlink()
    for step in range(1, 6):
        (folder / "draft").mkdir()
        (folder / "draft/model").write_text(str(step))
        (folder / "draft/model").chmod(0o600)
        (folder / "draft").rename(folder / f"step-{step}")
        (folder / "next").symlink_to(folder / f"step-{step}")
        (folder / "next").rename(folder / "latest")
        shutil.rmtree(folder / f"step-{step - 1}", ignore_errors=True)
        time.sleep(0.5)
    time.sleep(600)
run(objective)`;

it.concurrent('carries a growing file, links and modes through an eviction and a download', async ({ ns, folder }) => {
  folder.write('train.py', ROTATING);
  const workspace = await offerVolume(ns, 'ReadWriteOnce');
  await submit(ns, folder, gridJob(1, { workspace, trial: { reuse: true } }));
  await until(() => listed(ns.name, listed(ns.name)[0], 'trials/0').join() === 'latest,log,run.sh,step-5');
  await evict((await ns.pods('parzen.dev/trial=0'))[0]);
  const [{ metrics, disruptions }] = (await ns.ended('job', 150)).status.trials;
  expect([disruptions, metrics.script, metrics.model, metrics.log > 2e7]).toEqual([1, 0o755, 0o600, true]);
  const { stdout, stderr } = await folder.parzen('download', 'job', '-n', ns.name, '-o', 'got');
  expect(stdout, stderr).toBe('Saved 4 files of trial 0 in got.\n');
  const got = (path: string) => join(folder.path, 'got', path);
  expect([readlinkSync(got('latest')), readFileSync(got('latest/model'), 'utf8')]).toEqual(['step-5', 'final']);
  expect(statSync(got('run.sh')).mode & 0o100).toBe(0o100);
  expect(statSync(got('log')).size).toBeGreaterThanOrEqual(metrics.log);
});

it.concurrent.for([false, true])(
  'lets a trial that is not root write to a share that only its owner can, with reuse %s',
  async (reuse, { ns, folder }) => {
    folder.write(
      'train.py',
      'import os, parzen_trial\nparzen_trial.run(lambda _: open(os.environ["TRIAL_DIR"] + "/m", "w").write("x"))',
    );
    const workspace = await offerClaim(ns, 'ReadWriteMany');
    chownSync(sharedPath(ns.name), 1234, 1234);
    chmodSync(sharedPath(ns.name), 0o755);
    const template = { spec: { securityContext: { runAsUser: 1234 } } };
    await submit(ns, folder, gridJob(1, { workspace, trial: { reuse, template } }));
    expect((await ns.ended('job')).status.trials).toMatchObject([{ metrics: { loss: 1 } }]);
  },
);

describe.concurrent('an upload starts no job and leaves nothing', () => {
  it.for([
    [{}, 'no default storage class'],
    [{ storageClassName: 'fats' }, '"fats" not found'],
    [{ claimName: 'nothing' }, 'no PersistentVolumeClaim nothing'],
  ])('with the workspace %j', async ([workspace, message], { ns, folder }) => {
    expect(await folder.parzen(...submitting(ns, folder, gridJob(1, { workspace })))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
    await untilEmpty(ns);
  });

  it.for(['SIGINT', 'SIGKILL'])('after %s', async (signal, { ns, folder }) => {
    folder.write('data.bin', randomBytes(2e8));
    const seen = await ns.recordPods();
    const { child, done } = folder.start(
      submitting(ns, folder, gridJob(1, { workspace: await offerClaim(ns, 'ReadWriteMany') })),
    );
    await until(() => readdirSync(sharedPath(ns.name), { recursive: true }).length > 1);
    child.kill(signal);
    expect((await done).code).toBe(signal === 'SIGINT' ? 130 : null);
    await untilEmpty(ns);
    expect([listed(ns.name), seen.pods.size]).toEqual([[], 1]);
  });
});

it.concurrent(
  'says that a volume is full, for an upload and for a trial, which goes on once there is room',
  async ({ ns, folder }) => {
    const onNode = (...command: string[]) =>
      exec('nsenter', [`--mount=/proc/${readFileSync(sharedPath('../node-1.pid'), 'utf8').trim()}/ns/mnt`, ...command]);
    await onNode('mount', '--mkdir', '-t', 'tmpfs', '-o', 'size=3m', 'tmpfs', `/run/${ns.name}`);
    const workspace = await offerClaim(ns, 'ReadWriteOnce', `/run/${ns.name}`);
    folder.write(
      'train.py',
      'import os, parzen_trial\nparzen_trial.run(lambda _: open(os.environ["TRIAL_DIR"] + "/m", "wb").write(bytes(4000000)))',
    );
    mkdirSync(join(folder.path, 'data'));
    folder.write('data/large', randomBytes(5e6));
    const job = gridJob(1, { workspace, trial: { reuse: true } });
    await expect(submit(ns, folder, job)).rejects.toThrow(
      /the workspace is full: the upload takes 6 MB, and its volume has 4 MB free/,
    );
    folder.write('.gitignore', 'data/');
    await submit(ns, folder, job);
    await ns.jobWhen('job', (each) => condition(each, 'Blocked').message.includes('the workspace is full'));
    await onNode('mount', '-o', 'remount,size=9m', `/run/${ns.name}`);
    expect((await ns.ended('job')).status.trials).toEqual([expect.objectContaining({ metrics: { loss: 4e6 } })]);
  },
);

it('says that no operator answers, and that a right is missing', async ({ ns, folder, onTestFinished }) => {
  await ns.kubectl('create', 'role', 'jobs', '--verb=*', '--resource=tuningjobs.parzen.dev');
  await ns.kubectl('create', 'rolebinding', 'jobs', '--role=jobs', '--user=limited');
  const config = JSON.parse(await ns.kubectl('config', 'view', '--flatten', '-o', 'json'));
  config.users[0].user.as = 'limited';
  const asLimited = (job: object) =>
    folder.parzen(...submitting(ns, folder, job), '--kubeconfig', folder.write('config', config));
  expect((await asLimited(gridJob(1))).stderr).toMatch(/no permission: .* cannot create resource "secrets"/);
  expect((await asLimited(gridJob(1, { workspace: {} }))).stderr).toMatch(/no permission: .* pods\/exec/);
  onTestFinished(() => helmUpgrade().then(() => undefined), 120_000);
  await helmUpgrade('watchNamespaces={default}');
  await expect(submit(ns, folder, gridJob(1))).rejects.toThrow(/no operator answers in namespace/);
  await untilEmpty(ns);
});

/** It writes its only checkpoint well after it has been told to stop, and reports what an earlier attempt left. */
const SAVES_WHEN_STOPPED = `import os, signal, sys, time
from pathlib import Path
saved = Path(os.environ["TRIAL_DIR"], "checkpoint")
if saved.exists(): sys.exit(print("loss=1"))
signal.signal(signal.SIGTERM, lambda *_: (time.sleep(5), saved.touch(), sys.exit(143)))
print("ready", flush=True)
time.sleep(600)`;

/** Waits until this pod has an open connection to port 8081, which is 1F91 in hexadecimal. */
const CONNECTED = `import time
while ":1F91 01 " not in open("/proc/net/tcp").read(): time.sleep(0.1)`;

it.concurrent("keeps the last save of a trial that is drained with the workspace's pod", async ({ ns, folder }) => {
  folder.write('train.py', SAVES_WHEN_STOPPED);
  await submit(ns, folder, gridJob(1, { workspace: await offerVolume(ns, 'ReadWriteOnce') }));
  await until(async () => (await folder.parzen('logs', 'job', '0', '-n', ns.name)).stdout.includes('ready'));
  const workspacePod = () => ns.kubectl('get', 'pods', '-l', 'parzen.dev/workspace', '-o', 'name');
  // Deleted alone, the workspace's pod goes long before its grace period ends.
  const first = await workspacePod();
  await ns.kubectl('delete', 'pods', '-l', 'parzen.dev/workspace', '--grace-period=3600', '--wait=false');
  await until(async () => !(await workspacePod()).includes(first));
  await ns.kubectl(
    'exec',
    (await ns.kubectl('get', 'pods', '-l', 'parzen.dev/trial', '-o', 'name')).trim(),
    '--',
    'python',
    '-c',
    CONNECTED,
  );

  await ns.kubectl('delete', 'pods', '-l', 'parzen.dev/job', '--wait=false');
  expect((await ns.ended('job')).status.trials).toMatchObject([{ attempt: 1, metrics: { loss: 1 } }]);
});

it.concurrent('leaves a job as it was if its edit needs a volume that it cannot get', async ({ ns, folder }) => {
  folder.write('train.py', 'print("loss=1")');
  await submit(ns, folder, gridJob(1));
  const { spec } = await ns.ended('job');
  const refused = await folder.parzen(...submitting(ns, folder, gridJob(2, { workspace: { size: '1Gi' } })));
  expect(refused).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/job is unchanged.*no default storage class/),
  });
  expect((await ns.ended('job')).spec).toEqual(spec);

  await submit(ns, folder, gridJob(2, { workspace: await offerVolume(ns, 'ReadWriteOnce') }));
  await ns.jobWhen('job', ({ status }) => status.counts.succeeded === 2);
});
