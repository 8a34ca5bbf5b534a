/** One seeded schedule: the real controller and engine, in a world with injected faults, which then stop. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { hasEnded } from '../../operator/api/status/status.ts';
import { Controller } from '../../operator/controller/controller.ts';
import { StaleJobError } from '../../operator/controller/jobs/cluster-store.ts';
import { inlineSuggester } from '../../operator/engine/suggest/suggester.ts';
import { ApiError } from '../../operator/kube/transport.ts';
import { Connection, Fault, WATCHED } from './connection.ts';
import { Invariants } from './invariants.ts';
import { isMember, randomResourceTrial } from './resources.ts';
import { SeededRandom, KEY, stateOf, World } from './world.ts';

const FAULTY_TICKS = 120;
const MOST_TICKS = 3000;

function randomSpec(random: SeededRandom) {
  // Wide trials fill the status quickly, which brings in archives and the size limit.
  const isWide = random.chance(0.06);
  const trial = random.chance(0.3) ? randomResourceTrial(random) : { image: 'one', reuse: random.chance(0.35) };
  return {
    space: [
      { name: 'x', type: 'int', min: 1, max: random.pick([5, 1000, 1000]) },
      ...(isWide ? [{ name: 'wide', type: 'choice', values: ['w'.repeat(20_000)] }] : []),
    ],
    algorithm: random.pick(['random', 'grid', 'tpe']),
    maxTrials: isWide ? random.int(10, 24) : random.int(1, 8),
    parallelism: isWide ? random.int(2, 30) : random.int(1, 4),
    maxFailedTrials: 100,
    refit: random.chance(0.2),
    ...(random.chance(0.2) && random.pick([{ validation: { folds: 2 } }, { validation: { folds: 3 }, pruning: {} }])),
    ...(!trial.resource && random.chance(0.3) && { workspace: random.pick([{}, { keep: random.int(1, 3) }]) }),
    trial: { retries: random.pick([0, 0, 1]), ...trial },
  };
}

export function learningSpec(random: SeededRandom) {
  return {
    space: [],
    learnSpace: true,
    algorithm: random.pick(['random', 'tpe']),
    maxTrials: random.int(2, 14),
    parallelism: random.int(1, 4),
    maxFailedTrials: 100,
    refit: random.chance(0.2),
    trial: { retries: random.pick([0, 0, 1]), image: 'one', reuse: random.chance(0.7) },
  };
}

function randomEdit(random: SeededRandom, { trial, suspend }) {
  const version = `v${random.int(0, 9)}`;
  const metadata = { labels: { version } };
  return random.pick([
    { maxTrials: random.int(1, 12) },
    { parallelism: random.int(1, 5) },
    { suspend: !suspend },
    { timeout: random.pick([5, 20, 3600]) },
    ...(trial.resource ? [] : [{ trial: { ...trial, template: { metadata } } }]),
    { patience: random.int(1, 8) },
    { objectives: [{ target: random.pick([0, 200]) }] },
    { trial: { ...trial, ...(trial.resource ? { resource: { ...trial.resource, metadata } } : { image: version }) } },
  ]);
}

export async function runSchedule(
  seed: number,
  injectBug = (connection: Connection) => connection,
  specOf = randomSpec,
) {
  const random = new SeededRandom(seed);
  const world = new World(specOf(random), random);
  const invariants = new Invariants(world);
  const faultRate = random.pick([0.03, 0.1, 0.25]);
  const counts = { crashes: 0, faults: 0 };
  let tick = 0;
  let dueAt = 0;
  let connection: Connection;
  let controller: Controller;
  const isFaulty = () => tick < FAULTY_TICKS;

  function moveWorld() {
    world.now += random.int(0, 400);
    const pod = random.pick([...world.pods.values()]);
    // A pod that is taken away before it is adopted leaves no trace, which the manual lists as a limit.
    const isStruck = pod && isFaulty() && (!isMember(pod) || pod.metadata.finalizers.length > 0);
    if (isStruck && random.chance(0.06)) world.disturb(pod);
    else if (isStruck && random.chance(0.03)) world.breakNode(pod);
    else if (pod) world.advance(pod);
    if (world.job.spec.trial.resource) {
      const resource = random.pick([...world.controller.resources.values()]);
      if (resource && isFaulty() && random.chance(0.02)) world.controller.disturb(resource);
      world.controller.advance();
    }
    if (isFaulty() && random.chance(0.025)) world.editSpec(randomEdit(random, world.job.spec));
    for (const kind of WATCHED) connection.deliver(kind, random.pick([0, 0, 1, 2, 50]));
  }

  function startOperator() {
    const wake = () => (dueAt = 0);
    connection = new Connection(world, random, {
      wake,
      meanwhile: () => random.chance(0.3) && moveWorld(),
      beforeStatus: (status) => invariants.beforeStatus(status),
      afterPod: () => invariants.afterPod(),
      faultRate: () => (isFaulty() ? faultRate : 0),
    });
    const log = { info: () => undefined, warn: () => undefined };
    controller = new Controller({
      cluster: injectBug(connection),
      log,
      image: 'parzen',
      wake,
      countUsage: world.usage.newCounter(),
      newSuggester: () => inlineSuggester(() => 0),
    });
  }

  /** The controller runs only when woken or when it asked to, so a missed wake-up shows as a job that never ends. */
  async function step() {
    dueAt = Infinity;
    world.usage.stepStart = world.now;
    const delay = await controller.reconcile(KEY).catch((error) => {
      if (![Fault, ApiError, StaleJobError].some((kind) => error instanceof kind)) throw error;
      counts.faults++;
      return 0;
    });
    dueAt = Math.min(dueAt, world.now + delay);
    if (!connection.hasCrashed) return;
    counts.crashes++;
    controller.close();
    startOperator();
  }

  const isOver = () =>
    hasEnded(world.job.status) &&
    dueAt === Infinity &&
    !connection.isBehind &&
    [...world.pods.values()].every((pod) => stateOf(pod) === 'terminated' && !pod.metadata.deletionTimestamp);

  startOperator();
  for (; isFaulty() || !isOver(); tick++) {
    if (tick > MOST_TICKS) throw new Error(`the job never ended: ${JSON.stringify(world.job.status).slice(0, 2000)}`);
    if (!isFaulty() && world.job.spec.suspend) world.editSpec({ suspend: false });
    moveWorld();
    // The operator's own node is lost, and its replacement takes a while to lead.
    if (isFaulty() && random.chance(0.002)) {
      world.nodeFaults.add('operator');
      controller.close();
      for (let away = 0; away < 30; away++) moveWorld();
      startOperator();
      dueAt = 0;
    }
    if (dueAt <= world.now) await step();
    await nextTurn();
  }
  controller.close();
  invariants.atEnd();
  const { status, metadata } = world.job;
  const reruns = world.trials.filter(({ disruptions }) => disruptions).length;
  return {
    ...counts,
    ...world.usage.checked,
    nodeFaults: [...world.nodeFaults],
    deeds: [...world.controller.deeds],
    reruns,
    reuses: world.trials.filter(({ worker, number }) => worker && !worker.endsWith(`-${number}-0`)).length,
    savedFolders: world.workspace.folders.size,
    replacedWorkspaces: Math.max(0, world.workspace.starts - 1),
    learned: status.space?.length ?? 0,
    edits: metadata.generation - 1,
    archives: status.archives ?? 0,
    reason: status.reason,
  };
}
