import { expect, it } from 'vitest';
import { Controller } from '../../operator/controller/controller.ts';
import { inlineSuggester } from '../../operator/engine/suggest/suggester.ts';
import { Metrics } from '../../operator/telemetry/metrics.ts';
import { X } from '../support/jobs.ts';
import { Connection } from './connection.ts';
import { KEY, SeededRandom, World } from './world.ts';

const nothing = () => undefined;

it('counts what the running trials of a deleted job have used, once', async () => {
  const random = new SeededRandom(1);
  const world = new World({ space: [X], algorithm: 'random', maxTrials: 3, trial: { image: 'one' } }, random);
  const hooks = { wake: nothing, meanwhile: nothing, beforeStatus: nothing, afterPod: nothing, faultRate: () => 0 };
  const cluster = new Connection(world, random, hooks);
  const metrics = new Metrics({ jobs: () => [], queueDepth: () => 0, isLeader: () => true });
  const controller = new Controller({
    cluster,
    log: { info: nothing, warn: nothing },
    wake: nothing,
    newSuggester: () => inlineSuggester(() => 0),
    countUsage: (namespace, usage) => metrics.used(namespace, usage),
  });
  await controller.reconcile(KEY);
  world.advance([...world.pods.values()][0]);
  cluster.deliver('pods', 50);
  await controller.reconcile(KEY);
  expect(await metrics.render()).toContain('parzen_trial_seconds_total{namespace="ns"} 0\n');

  world.now += 3600_000;
  world.storeJob({ ...world.job, metadata: { ...world.job.metadata, deletionTimestamp: world.time } });
  cluster.deliver('jobs', 50);
  await controller.reconcile(KEY);
  await controller.reconcile(KEY);

  expect(await metrics.render()).toContain('parzen_trial_seconds_total{namespace="ns"} 3600\n');
});
