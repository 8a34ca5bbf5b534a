/** Jobs from start to end, under an operator that is not disturbed. */
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { condition, HANG, shellJob, until, X } from '../support/jobs.ts';
import { ECHO_JOB, expectEchoed } from '../support/trial-contract.ts';
import { exec, isOwnCluster, it, kubectl, Namespace, scrape } from './harness.ts';

const podSpec = (spec: object) => ({ template: { spec } });
/** A trial that trains for long enough to have its log followed, and then prints this many bytes and its result. */
const printing = (bytes: number) =>
  `echo training; sleep 10; head -c ${bytes} /dev/zero | tr "\\0" x; echo " loss=0.25"`;

describe.concurrent('a job', () => {
  it('tunes the penguins, and its columns, Events and metrics agree with its status', async ({ ns }) => {
    await ns.apply(readFileSync('examples/penguins/job.yaml'));
    await ns.kubectl('wait', 'tj/penguins', '--for=condition=Complete', '--timeout=6m');
    const { best, trials, counts } = (await ns.job('penguins')).status;
    const [winner] = trials.toSorted((a, b) => a.metrics.error - b.metrics.error || a.number - b.number);
    expect(best).toEqual({
      number: winner.number,
      value: winner.metrics.error,
      params: winner.params,
      metrics: winner.metrics,
    });
    expect([trials.length, best.value < 0.07]).toEqual([24, true]);
    expect(await ns.kubectl('get', 'tj', '-o', 'wide')).toMatch(
      /PHASE +PROGRESS +BEST +REASON +AGE +PARAMETERS\npenguins +Succeeded +24\/24 +0\.0.*"maxDepth":\d/,
    );
    await until(
      async () =>
        (await ns.events('penguins'))
          .map(({ reason }) => reason)
          .sort()
          .join() === 'Completed,Started',
    );

    const metrics = await scrape();
    const labels = `namespace="${ns.name}",tuningjob="penguins"`;
    for (const [state, count] of Object.entries(counts))
      expect(metrics).toContain(`parzen_job_trials{${labels},state="${state}"} ${count}\n`);
    expect(metrics).toContain(`parzen_job_best_value{${labels}} ${best.value}\n`);
    await ns.noPods();
    await ns.kubectl('delete', 'tj/penguins');
    await until(async () => !(await scrape()).includes(labels));
  });

  it('races its repeats, each with a seed of its own, and gives a loser only its first', async ({ ns }) => {
    const space = [{ name: 'x', type: 'choice', values: [2, 1, 9] }];
    const script = 'echo loss=`expr $(params.x) + $TRIAL_REPEAT` seed=$TRIAL_SEED';
    const raced = { validation: { repeats: 3 }, pruning: {}, constraints: [{ metric: 'seed', min: 0 }] };
    await ns.apply(shellJob('job', script, { space, algorithm: 'grid', maxTrials: 3, ...raced }));
    const { trials, best } = (await ns.ended('job')).status;
    expect([best.value, trials[2].reason, trials[2].metrics.loss]).toEqual([2, 'LostRace', 10]);
    const seeds = trials.flatMap(({ folds }) => folds.flatMap(({ metrics }) => metrics?.seed ?? []));
    expect([seeds.length, new Set(seeds).size]).toEqual([7, 7]);
    await ns.noPods();
  });

  it('runs a grid of 12 points as 12 pods, never more than its parallelism at once', async ({ ns }) => {
    const seen = await ns.recordPods();
    const space = [
      { name: 'a', type: 'int', min: 1, max: 4 },
      { name: 'b', type: 'choice', values: [null, 'p', [1]] },
    ];
    await ns.apply(
      shellJob('g'.repeat(63), 'echo loss=1', { space, algorithm: 'grid', maxTrials: 50, parallelism: 5 }),
    );
    const { status } = await ns.ended('g'.repeat(63), 180);
    expect([status.reason, new Set(status.trials.map(({ params }) => JSON.stringify(params))).size]).toEqual([
      'SpaceExhausted',
      12,
    ]);
    expect([seen.pods.size, seen.mostAtOnce.length]).toEqual([12, 5]);
  });

  it('stops its pods at the timeout, keeps its results, and reopens when that is raised', async ({ ns }) => {
    await ns.apply(
      shellJob('late', `[ $TRIAL_NUMBER = 0 ] && echo loss=1 && exit; ${HANG}`, {
        maxTrials: 9,
        parallelism: 2,
        timeout: '1h',
      }),
    );
    await ns.jobWhen('late', ({ status }) => status.counts.running === 2 && status.best);
    const { status: running } = await ns.job('late');
    await ns.edit('late', { timeout: Math.ceil((Date.now() - Date.parse(running.startTime)) / 1000) + 3 });
    const { status } = await ns.ended('late');
    expect([status.reason, status.best.value, status.counts.stopped]).toEqual(['TimeoutReached', 1, 2]);
    await ns.noPods();
    await ns.edit('late', { timeout: '1h', trial: { command: ['echo', 'loss=0.5'] }, maxTrials: 3 });
    expect((await ns.ended('late')).status.counts).toMatchObject({ succeeded: 3, stopped: 0 });
  });

  it('gives a trial exactly its parameters', async ({ ns }) => {
    await ns.apply(ECHO_JOB);
    const { status } = await ns.ended('echo');
    expectEchoed(await ns.kubectl('logs', '-l', 'parzen.dev/trial=0', '--tail=-1'), status);
  });

  it('runs an image that has no shell', async ({ ns, skip }) => {
    skip(!isOwnCluster, 'only cluster.sh can import a bare folder as an image');
    const root = mkdtempSync(join(tmpdir(), 'parzen-image-'));
    copyFileSync('/bin/busybox', join(root, 'echo'));
    await exec('test/kubernetes/cluster.sh', ['image', 'local/bare:latest', root, '{"Entrypoint": ["/echo"]}']);
    rmSync(root, { recursive: true });
    await ns.apply(
      shellJob('bare', '', { trial: { image: 'local/bare:latest', command: undefined, args: ['loss=$(params.x)'] } }),
    );
    const { best } = (await ns.ended('bare')).status;
    expect(best.value).toBe(best.params.x);
  });

  it('can be suspended, resumed and extended, and is deleted after its time to live', async ({ ns }) => {
    await ns.apply(shellJob('paused', 'echo loss=$X', { suspend: true }));
    await ns.kubectl('wait', 'tj/paused', '--for=condition=Suspended', '--timeout=60s');
    expect(await ns.pods()).toEqual([]);
    await ns.edit('paused', { suspend: false });
    const [first] = (await ns.ended('paused')).status.trials;
    await ns.edit('paused', { maxTrials: 2 });
    expect((await ns.ended('paused')).status.trials).toEqual([first, expect.objectContaining({ generation: 3 })]);
    await ns.edit('paused', { ttlSecondsAfterFinished: 2 });
    await until(async () => !(await ns.job('paused')));
  });

  it('explains each kind of failure, keeps the failed pods, and fails', async ({ ns }) => {
    const script = `case $TRIAL_NUMBER in
      0) echo "ImportError: no torch"; exit 3;;
      1) echo done;;
      2) echo '{"loss": NaN}' >$TRIAL_RESULT;;
      3) exec tail /dev/zero;;
      4) echo stuck; ${HANG};;
    esac`;
    const trial = { timeout: '12s', resources: { limits: { memory: '32Mi' } } };
    await ns.apply(shellJob('broken', script, { maxTrials: 5, parallelism: 5, trial }));
    const { status } = await ns.ended('broken');
    // containerd now and then loses the news of an OOM kill, and the pod then shows a plain error.
    const [greedy] = await ns.pods('parzen.dev/trial=3');
    const isKnown = greedy.status.containerStatuses[0].state.terminated.reason === 'OOMKilled';
    expect(status.trials).toMatchObject([
      { reason: 'NonZeroExit', exitCode: 3, logTail: 'ImportError: no torch' },
      { reason: 'MissingMetric', message: expect.stringContaining('print a line such as loss=') },
      { reason: 'NotFinite' },
      { reason: isKnown ? 'OOMKilled' : 'NonZeroExit', exitCode: 137, message: expect.stringContaining('of memory') },
      { reason: 'TimedOut', logTail: 'stuck' },
    ]);
    expect([status.phase, status.best]).toEqual(['Failed', undefined]);
    expect(await ns.kubectl('describe', 'tj/broken')).toMatch(/Warning +TrialFailed .*Trial \d failed with/);
    await until(async () => (await ns.pods('parzen.dev/kept=failed')).length === 4 && (await ns.pods()).length === 4);
  });

  it('fails a trial that breaks its own storage limit', async ({ ns }) => {
    const containers = [{ name: 'trial', volumeMounts: [{ name: 'scratch', mountPath: '/scratch' }] }];
    const trial = podSpec({ containers, volumes: [{ name: 'scratch', emptyDir: { sizeLimit: '1Mi' } }] });
    await ns.apply(shellJob('full', `head -c 3000000 /dev/zero >/scratch/big; ${HANG}`, { trial }));
    expect((await ns.ended('full', 300)).status.trials[0]).toMatchObject({ reason: 'StorageLimitExceeded' });
  });

  it('records the result and removes the pod when a sidecar lives on', async ({ ns }) => {
    const sidecar = {
      name: 'mesh',
      image: 'local/busybox:latest',
      imagePullPolicy: 'Never',
      command: ['sh', '-c', HANG],
    };
    await ns.apply(
      shellJob('mesh', 'echo loss=0.5', {
        trial: { keepPods: 'all', ...podSpec({ containers: [sidecar, { name: 'trial' }] }) },
      }),
    );
    expect((await ns.ended('mesh')).status.best.value).toBe(0.5);
    await until(async () => (await ns.pods()).length === 0);
  });

  it('shares nothing with a namesake in another namespace, or with its own earlier life', async ({
    ns,
    onTestFinished,
  }) => {
    const other = await new Namespace().create();
    onTestFinished(() => other.delete());
    await Promise.all([ns.apply(shellJob('same', HANG)), other.apply(shellJob('same', 'echo loss=2'))]);
    await ns.runningPods();
    await ns.kubectl('delete', 'tj/same');
    await ns.apply(shellJob('same', 'echo loss=1'));
    for (const [place, loss] of [
      [ns, 1],
      [other, 2],
    ]) {
      expect((await place.ended('same')).status.trials).toMatchObject([{ metrics: { loss } }]);
    }
    await ns.noPods();
  });

  it('prunes a poor trial gracefully, from the curve in its log', async ({ ns }) => {
    const script = `[ $TRIAL_NUMBER -lt 6 ] && echo "step=1 loss=1" && exit; echo "step=1 loss=5"; ${HANG}`;
    await ns.apply(shellJob('pruned', script, { maxTrials: 6, parallelism: 3, pruning: { algorithm: 'asha' } }));
    await ns.ended('pruned');
    await ns.edit('pruned', { maxTrials: 7 });
    const { status } = await ns.ended('pruned');
    expect([status.trials[6], status.best.value]).toMatchObject([{ state: 'Pruned', curve: [[1, 5]] }, 1]);
    await ns.noPods();
  });

  it('starts warm from a job with other ranges and parameters, whose results are never its best', async ({ ns }) => {
    const trial = (offset) => ({
      command: ['awk', `BEGIN { d = $(params.x) - 0.8; print "loss=" d * d + ${offset} }`],
    });
    const warm = {
      algorithm: undefined,
      seed: 1,
      maxTrials: 3,
      space: [
        { ...X, min: -9 },
        { ...X, name: 'extra' },
      ],
      trial: trial(1),
    };
    await ns.apply(shellJob('warm', '', { ...warm, warmStart: [{ name: 'past' }], suspend: true }));
    await ns.jobWhen('warm', (job) => condition(job, 'Blocked')?.reason === 'WarmStartMissing');
    await ns.kubectl('delete', 'tj/warm');
    await ns.apply(
      shellJob('past', '', {
        algorithm: 'grid',
        maxTrials: 11,
        parallelism: 4,
        space: [{ ...X, step: 0.1 }],
        trial: trial(0),
      }),
    );
    await ns.ended('past', 180);
    await ns.apply(shellJob('warm', '', { ...warm, warmStart: [{ name: 'past' }] }));
    // Three random points would come this near the optimum once in nine times.
    expect((await ns.ended('warm')).status.best.value).toSatisfy((value) => value >= 1 && value < 1.04);
  });

  it('is not held up by another whose trial prints 1 GiB', async ({ ns }) => {
    await ns.apply(shellJob('loud', printing(2 ** 30)));
    await ns.runningPods();
    await ns.apply(shellJob('quiet', 'sleep 2; echo loss=1', { maxTrials: 5 }));
    expect((await ns.ended('quiet', 180)).status.best.value).toBe(1);
    expect((await ns.ended('loud', 400)).status.trials).toMatchObject([{ metrics: { loss: 0.25 } }]);
  });

  it('keeps a result that the kubelet rotates out of the log before the trial ends', async ({ ns }) => {
    const script = `${printing(12e6)}; until [ -e /tmp/saved ]; do sleep 0.2; done`;
    await ns.apply(shellJob('rotated', script));
    const [{ metadata }] = await ns.runningPods();
    const log = () => ns.kubectl('logs', '--limit-bytes=20', metadata.name);
    await until(log);
    await until(async () => (await log()) === '', 120);
    await ns.kubectl('exec', metadata.name, '--', 'touch', '/tmp/saved');
    expect((await ns.ended('rotated')).status.trials).toMatchObject([{ metrics: { loss: 0.25 } }]);
  });
});

it('loses none of 300 instant trials, and archives the oldest', async ({ ns }) => {
  const space = [
    { name: 'k', type: 'int', min: 1, max: 1e6 },
    { name: 'pad', type: 'choice', values: ['p'.repeat(2000)] },
  ];
  await ns.apply(
    shellJob('many', '', { space, trial: { command: ['echo', 'loss=$(params.k)'] }, maxTrials: 300, parallelism: 16 }),
  );
  const job = await ns.ended('many', 450);
  const archives = await ns.archives();
  const trials = [...archives.flatMap((archive) => archive.trials), ...job.status.trials].sort(
    (a, b) => a.number - b.number,
  );
  expect(trials.map(({ number, params, metrics }) => [number, metrics.loss - params.k])).toEqual(
    Array.from({ length: 300 }, (_, i) => [i, 0]),
  );
  expect([archives.length > 1, job.status.archives]).toEqual([true, archives.length]);
  expect(Math.max(...[job, ...archives].map((each) => JSON.stringify(each).length))).toBeLessThan(512 * 1024);
  const edit = [
    'patch',
    'trialarchive',
    archives[0].metadata.name,
    '--type=json',
    '-p',
    '[{"op":"replace","path":"/trials/0/params/k","value":0}]',
  ];
  await expect(ns.kubectl(...edit)).rejects.toThrow('cannot be changed');
  await ns.kubectl('delete', 'tj/many');
  await until(async () => (await ns.archives()).length === 0);
});

it('has a description for kubectl explain', async () => {
  expect(await kubectl('explain', 'tj.spec.space.step')).toContain('counted from `min`');
});
