import { expect, it } from 'vitest';
import { hasEnded } from '../../operator/api/status/status.ts';
import { Controller } from '../../operator/controller/controller.ts';
import { inlineSuggester } from '../../operator/engine/suggest/suggester.ts';
import { ApiError } from '../../operator/kube/transport.ts';
import { X } from '../support/jobs.ts';
import { Connection, Fault } from './connection.ts';
import { SeededRandom, KEY, World } from './world.ts';

const nothing = () => undefined;

it.each([new Fault('no answer'), new ApiError(500, 'etcdserver: request timed out')])(
  'stops a pod that was created in spite of "%s", and that the watch has yet to show, before the job ends',
  async (failure) => {
    const random = new SeededRandom(1);
    const world = new World(
      { space: [X], algorithm: 'random', maxTrials: 3, timeout: 5, trial: { image: 'one' } },
      random,
    );
    const hooks = { wake: nothing, meanwhile: nothing, beforeStatus: nothing, afterPod: nothing, faultRate: () => 0 };
    const cluster = new Connection(world, random, hooks);
    cluster.createPod = (_namespace, manifest) =>
      Promise.resolve(world.addPod(manifest)).then(() => Promise.reject(failure));
    const log = { info: nothing, warn: nothing };
    const controller = new Controller({ cluster, log, wake: nothing, newSuggester: () => inlineSuggester(() => 0) });

    await controller.reconcile(KEY).catch((error) => expect(error).toBe(failure));
    expect(world.pods.size).toBe(1);
    world.now += 6000;
    await controller.reconcile(KEY);

    expect(hasEnded(world.job.status)).toBe(false);
    expect([...world.pods.values()].filter(({ metadata }) => !metadata.deletionTimestamp)).toEqual([]);
  },
);
