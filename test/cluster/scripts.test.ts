/** What scripts rely on, in pods as on a laptop. */
import { describe, expect } from 'vitest';
import { condition, shellJob } from '../support/jobs.ts';
import { it, kubectl } from './harness.ts';

describe.concurrent('in a pod', () => {
  it('a result keeps the metrics that fit when four containers share the room for it', async ({ ns }) => {
    const result = JSON.stringify({
      loss: 0.5,
      ...Object.fromEntries([...Array(300).keys()].map((i) => [`m${i}`, 1000])),
    });
    const init = (name: string) => ({
      name,
      image: 'local/busybox:latest',
      imagePullPolicy: 'Never',
      command: ['true'],
    });
    const template = { spec: { initContainers: ['a', 'b', 'c'].map(init) } };
    await ns.apply(shellJob('job', `printf %s '${result}' >$TRIAL_RESULT`, { trial: { template } }));
    const { loss, ...others } = (await ns.ended('job')).status.best.metrics;
    expect([loss, new Set(Object.values(others)), others.m299]).toEqual([0.5, new Set([1000]), undefined]);
  });

  it('the config file has the parameters and their types, with no other container or object', async ({ ns }) => {
    const space = [{ name: 'tree.split', type: 'choice', values: [2, 0.1], floats: [0.1], weights: [1, 0] }];
    const config = { decay: 1, eps: 1e-8, text: '$(HOME) é' };
    const trial = { config, configFloats: ['decay'], keepPods: 'all' };
    await ns.apply(shellJob('config', 'cat $(trial.config); echo loss=1', { space, trial }));
    await ns.ended('config');
    const [{ metadata, spec }] = await ns.pods();
    expect(spec.containers).toHaveLength(1);
    expect(await kubectl('logs', '-n', metadata.namespace, metadata.name)).toBe(
      String.raw`{"decay": 1.0, "eps": 1.0e-8, "text": "$(HOME) \u00e9", "tree": {"split": 2}}` + '\nloss=1\n',
    );
  });

  it('a name of any script arrives, a trial prunes itself, and a signal is named', async ({ ns }) => {
    const script = `echo step=1 loss=$(params.学習率); case $(params.学習率) in
      1) echo '{"status": "pruned"}' >$TRIAL_RESULT;; 2) sh -c 'kill -s SEGV $$$$'; exit $?;; esac`;
    const space = [{ name: '学習率', type: 'int', min: 1, max: 3 }];
    await ns.apply(shellJob('ends', script, { space, algorithm: 'grid', maxTrials: 3, parallelism: 3 }));
    expect((await ns.ended('ends')).status.trials).toMatchObject([
      { state: 'Pruned', curve: [[1, 1]], metrics: { loss: 1 } },
      { state: 'Failed', message: expect.stringContaining('code 139 (SIGSEGV') },
      { state: 'Succeeded', params: { 学習率: 3 } },
    ]);
  });

  it('the best value counts, and rival readings and a missing curve are said', async ({ ns }) => {
    const script = 'for v in 0.4 0.25 0.3; do echo "train loss 0.1, val loss $v"; done';
    await ns.apply(shellJob('rivals', script, { objectives: [{ take: 'best' }], pruning: {} }));
    const job = await ns.ended('rivals');
    expect(job.status.best.value).toBe(0.25);
    expect(condition(job, 'AmbiguousResult').message).toContain('"train loss 0.1"');
    expect(condition(job, 'NoCurve')).toBeDefined();
  });
});
