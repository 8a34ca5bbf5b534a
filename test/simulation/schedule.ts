/** One seeded schedule: the real controller and engine, against a world that does its worst and then calms down. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { hasEnded } from '../../operator/api/status.ts';
import { Controller } from '../../operator/controller/controller.ts';
import { StaleJobError } from '../../operator/controller/jobs/cluster-store.ts';
import { inlineSuggester } from '../../operator/engine/suggest/suggester.ts';
import { ApiError } from '../../operator/kube/transport.ts';
import { Connection, Fault } from './connection.ts';
import { Invariants } from './invariants.ts';
import { Dice, KEY, stateOf, World } from './world.ts';

const STORMY_TICKS = 120;
const MOST_TICKS = 3000;

function randomSpec(dice: Dice) {
  // Wide trials fill the status quickly, which brings in archives and the size limit.
  const isWide = dice.chance(0.06);
  return {
    space: [
      { name: 'x', type: 'int', min: 1, max: dice.pick([5, 1000, 1000]) },
      ...(isWide ? [{ name: 'wide', type: 'choice', values: ['w'.repeat(20_000)] }] : []),
    ],
    algorithm: dice.pick(['random', 'grid', 'tpe']),
    maxTrials: isWide ? dice.int(10, 24) : dice.int(1, 8),
    parallelism: isWide ? dice.int(2, 30) : dice.int(1, 4),
    maxFailedTrials: 100,
    refit: dice.chance(0.2),
    ...(dice.chance(0.15) && { validation: { folds: 2 } }),
    trial: { image: 'one', retries: dice.pick([0, 0, 1]) },
  };
}

function randomEdit(dice: Dice, { trial, suspend }) {
  return dice.pick([
    { maxTrials: dice.int(1, 12) },
    { parallelism: dice.int(1, 5) },
    { suspend: !suspend },
    { timeout: dice.pick([5, 20, 3600]) },
    { patience: dice.int(1, 8) },
    { objectives: [{ target: dice.pick([0, 200]) }] },
    { trial: { ...trial, image: `image-${dice.int(0, 9)}` } },
  ]);
}

export async function runSchedule(seed: number, sabotage = (connection: Connection) => connection) {
  const dice = new Dice(seed);
  const world = new World(randomSpec(dice), dice);
  const invariants = new Invariants(world);
  const faultRate = dice.pick([0.03, 0.1, 0.25]);
  const tally = { crashes: 0, faults: 0 };
  let [tick, dueAt] = [0, 0];
  let connection: Connection;
  let controller: Controller;
  const isStormy = () => tick < STORMY_TICKS;

  function moveWorld() {
    world.now += dice.int(0, 400);
    const pod = dice.pick([...world.pods.values()]);
    if (pod && isStormy() && dice.chance(0.06)) world.disturb(pod);
    else if (pod) world.advance(pod);
    if (isStormy() && dice.chance(0.025)) world.editSpec(randomEdit(dice, world.job.spec));
    for (const kind of ['jobs', 'pods']) connection.deliver(kind, dice.pick([0, 0, 1, 2, 50]));
  }

  function startOperator() {
    const wake = () => (dueAt = 0);
    connection = new Connection(world, dice, {
      wake,
      meanwhile: () => dice.chance(0.3) && moveWorld(),
      beforeStatus: (status) => invariants.beforeStatus(status),
      afterPod: () => invariants.afterPod(),
      faultRate: () => (isStormy() ? faultRate : 0),
    });
    const log = { info: () => undefined, warn: () => undefined };
    controller = new Controller({
      cluster: sabotage(connection),
      log,
      wake,
      newSuggester: () => inlineSuggester(() => 0),
    });
  }

  /** The controller runs only when woken or when it asked to, so a missed wake-up shows as a job that never ends. */
  async function step() {
    dueAt = Infinity;
    const delay = await controller.reconcile(KEY).catch((error) => {
      if (![Fault, ApiError, StaleJobError].some((kind) => error instanceof kind)) throw error;
      tally.faults++;
      return 0;
    });
    dueAt = Math.min(dueAt, world.now + delay);
    if (!connection.hasCrashed) return;
    tally.crashes++;
    controller.close();
    startOperator();
  }

  const isOver = () =>
    hasEnded(world.job.status) &&
    dueAt === Infinity &&
    !connection.isBehind &&
    [...world.pods.values()].every((pod) => stateOf(pod) === 'terminated' && !pod.metadata.deletionTimestamp);

  startOperator();
  for (; isStormy() || !isOver(); tick++) {
    if (tick > MOST_TICKS) throw new Error(`the job never ended: ${JSON.stringify(world.job.status).slice(0, 2000)}`);
    if (!isStormy() && world.job.spec.suspend) world.editSpec({ suspend: false });
    moveWorld();
    if (dueAt <= world.now) await step();
    await nextTurn();
  }
  controller.close();
  invariants.atEnd();
  const { status, metadata } = world.job;
  const reruns = world.trials.filter(({ disruptions }) => disruptions).length;
  return { ...tally, reruns, edits: metadata.generation - 1, archives: status.archives ?? 0, reason: status.reason };
}
