/** `npm run bench:scale [-- SCENARIO...]`: the real operator and API server, with fake nodes. */
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { ARCHIVES, JOBS } from '../../operator/contract/names.ts';
import type { Pod } from '../../operator/contract/pod.ts';
import { listPages, pathOf, PODS } from '../../operator/kube/resource.ts';
import { METADATA_ONLY } from '../../operator/kube/transport.ts';
import { printHardware, report } from '../figures.ts';
import { api, BenchNamespace, scrape, until } from '../namespace.ts';
import { namespaceWithFakeNodes, jobSpec, POD_SPEC } from './fake-nodes.ts';
import { fakeWorkers, WORKER_SPEC } from './fake-workers.ts';
import { handoverSeconds, heapMiB, residentMiB, restartOperator, watchMemory } from './operator.ts';

const { TRIALS = 20_000, TRIAL_SECONDS = 1 } = process.env;
const LARGE = { trials: Number(TRIALS), seconds: Number(TRIAL_SECONDS), parallelism: 200 };

function endingTimes(ns: BenchNamespace): number[] {
  const times: number[] = [];
  ns.pods.on('ended', () => times.push(performance.now() / 1000));
  return times;
}

function succeeded(ns: BenchNamespace, count: number): Promise<boolean> {
  const series = new RegExp(`namespace="${ns.name}".*phase="Succeeded"`);
  return until(async () => (await scrape())('parzen_job_phase', series) === count, 3000);
}

/** The rate of a bare loop of pods. Like Parzen, it deletes each ended pod, or they would pile up in the API server. */
async function bareRate(count: number): Promise<number> {
  const ns = await namespaceWithFakeNodes(LARGE.seconds);
  const remove = ({ metadata }: Pod): Promise<void> =>
    api.send({ method: 'DELETE', path: pathOf(PODS, ns.name, metadata.name), headers: METADATA_ONLY });
  const began = performance.now();
  await ns.bareLoop(POD_SPEC, count, LARGE.parallelism, remove);
  const rate = (1000 * count) / (performance.now() - began);
  await ns.close();
  return rate;
}

async function large(): Promise<void> {
  const { trials, seconds, parallelism } = LARGE;
  const floor = await bareRate(trials);
  const ns = await namespaceWithFakeNodes(seconds);
  const times = endingTimes(ns);
  const peakMemory = watchMemory();
  const began = performance.now() / 1000;
  let largest = 0;
  const weigh = (object: unknown): number => (largest = Math.max(largest, JSON.stringify(object).length));
  await ns.createJob('large', jobSpec(trials, parallelism));
  await until(async () => weigh(await ns.job('large')) > 0 && times.length >= trials, 1000);
  await succeeded(ns, 1);
  for await (const { items } of listPages(api, { path: pathOf(ARCHIVES, ns.name) }, 20)) items.forEach(weigh);
  const rate = trials / (times[trials - 1]! - began);
  const thousand = (from: number): number => times[from + 999]! - times[from]!;
  console.log(`One job of ${trials} trials of ${seconds} s, ${parallelism} at a time`);
  report('  a bare loop', floor, 'trials/s');
  report('  Parzen', rate, 'trials/s');
  report('  share of the bare loop', (100 * rate) / floor, '%', { atLeast: 80 });
  report('  time of the last thousand over the second', thousand(trials - 1000) / thousand(1000), '×', { atMost: 1.2 });
  report('  largest object', largest / 1024, 'KiB', { atMost: 512 });
  report('  peak resident memory', peakMemory(), 'MiB', { atMost: 300 });

  const headers = { 'content-type': 'application/merge-patch+json' };
  await api.send({
    method: 'PATCH',
    path: pathOf(JOBS, ns.name, 'large'),
    headers,
    body: { spec: { maxTrials: trials + 3000 } },
  });
  await once(ns.pods, 'ended');
  const created: number[] = [];
  ns.pods.on('created', () => created.push(Date.now()));
  const ledAt = await restartOperator();
  const resumedAt = await until(() => Promise.resolve(created.find((time) => time > ledAt)));
  report('  from a restarted operator taking the lease to its first pod', (resumedAt - ledAt) / 1000, 's', {
    atMost: 5,
  });
  await succeeded(ns, 1);
  await ns.close();
}

async function reused(): Promise<void> {
  const { trials, seconds, parallelism } = LARGE;
  const floor = await bareRate(trials);
  const ns = await BenchNamespace.open();
  const times: number[] = [];
  const removeNode = await fakeWorkers(ns, seconds, () => times.push(performance.now()));
  const peakMemory = watchMemory();
  const began = performance.now();
  await ns.createJob('reused', {
    ...jobSpec(trials, parallelism),
    trial: { reuse: true, template: { spec: WORKER_SPEC } },
  });
  await succeeded(ns, 1);
  const rate = (1000 * trials) / (times.at(-1)! - began);
  console.log(`One job of ${trials} trials of ${seconds} s, on ${parallelism} reused workers`);
  report('  a bare loop', floor, 'trials/s');
  report('  Parzen', rate, 'trials/s');
  report('  share of the bare loop', (100 * rate) / floor, '%', { atLeast: 100 });
  report('  trials that ran twice', times.length - trials, '', { atMost: 0 });
  report('  peak resident memory', peakMemory(), 'MiB', { atMost: 300 });
  await ns.close();
  await removeNode();
}

async function createJobs(ns: BenchNamespace, prefix: string, count: number, spec: object): Promise<void> {
  for (let first = 0; first < count; first += 10) {
    await Promise.all(Array.from({ length: 10 }, (_, i) => ns.createJob(`${prefix}-${first + i}`, spec)));
  }
}

async function many(): Promise<void> {
  const ns = await namespaceWithFakeNodes(10);
  const times = endingTimes(ns);
  const peakMemory = watchMemory();
  await createJobs(ns, 'busy', 200, jobSpec(24, 2, 'auto'));
  const delays: number[] = [];
  for (const trialsEnded of [0, 1, 1500, 3500]) {
    await until(() => Promise.resolve(times.length >= trialsEnded), 20);
    const name = `small-${trialsEnded}`;
    const began = performance.now();
    const started = new Promise((resolve) =>
      ns.pods.on('created', ({ metadata }) => metadata.name.startsWith(`${name}-`) && resolve(0)),
    );
    await Promise.all([started, ns.createJob(name, jobSpec(1, 1, 'auto'))]);
    delays.push((performance.now() - began) / 1000);
  }
  await succeeded(ns, 204);
  console.log('200 jobs at once, each of 24 ten-second trials, 2 at a time, under auto');
  console.log(
    `  waits of four small new jobs for their first pod: ${delays.map((delay) => delay.toFixed(2)).join(', ')} s`,
  );
  report("  longest wait for a small new job's first pod, of four", Math.max(...delays), 's', { atMost: 2 });
  report('  peak resident memory', peakMemory(), 'MiB');
  await ns.close();
}

/** One job is really run, and its status is copied to the rest: running them all would take most of an hour. */
async function finished(): Promise<void> {
  const ns = await namespaceWithFakeNodes(0);
  await ns.createJob('model', jobSpec(100, 50));
  await succeeded(ns, 1);
  const { spec, status } = await ns.job('model');
  await restartOperator();
  const before = await settled(heapMiB);
  for (let i = 0; i < 2000; i++) {
    const path = pathOf(JOBS, ns.name, `done-${i}`, 'status');
    await ns.createJob(`done-${i}`, { ...spec, suspend: true });
    const headers = { ...METADATA_ONLY, 'content-type': 'application/json-patch+json' };
    await api.send({
      method: 'PATCH',
      path,
      headers,
      body: [{ op: 'add', path: '/status', value: status satisfies TuningJob['status'] }],
    });
  }
  await succeeded(ns, 2001);
  console.log(
    `2,000 finished jobs of 100 trials, ${Math.round(JSON.stringify(status).length / 1024)} KiB of status each`,
  );
  report('  heap per job', (((await settled(heapMiB)) - before) * 1024) / 2000, 'KiB');
  await restartOperator();
  await succeeded(ns, 2001);
  report('  resident memory after a restart', await settled(residentMiB), 'MiB');
  await api.send({ method: 'DELETE', path: pathOf(JOBS, ns.name), timeoutMs: 300_000 });
  await ns.close();
}

/** The lowest reading over a quiet spell, in which V8 gives memory back. */
async function settled(read: () => Promise<number>): Promise<number> {
  let lowest = Infinity;
  for (let i = 0; i < 4; i++) lowest = Math.min(lowest, await sleep(10_000).then(read));
  return lowest;
}

async function churn(): Promise<void> {
  await restartOperator();
  console.log('Rounds of creating, finishing and deleting 50 jobs of 12 trials');
  report('  resident memory when idle, before', await settled(residentMiB), 'MiB', { atMost: 150 });
  const ns = await namespaceWithFakeNodes(0);
  for (let round = 1; round <= 12; round++) {
    await createJobs(ns, `round-${round}`, 50, jobSpec(12, 4, 'auto'));
    await succeeded(ns, 50);
    await api.send({ method: 'DELETE', path: pathOf(JOBS, ns.name) });
    if (round % 4 !== 0) continue;
    report(`  after round ${round}`, await settled(residentMiB), 'MiB', { atMost: 150 });
    report('    of which heap in use', await heapMiB(), 'MiB');
  }
  await ns.close();
}

async function speedup(): Promise<void> {
  const ns = await namespaceWithFakeNodes(10);
  const { promise, resolve } = Promise.withResolvers<undefined>();
  await ns.follow<TuningJob>(JOBS, ({ status }) => status?.phase === 'Succeeded' && resolve(undefined));
  const began = performance.now();
  await Promise.all([ns.createJob('wide', jobSpec(100, 100, 'auto')), promise]);
  report('100 ten-second trials at once, against 1,000 s in sequence', 1e6 / (performance.now() - began), '× sooner', {
    atLeast: 80,
  });
  await ns.close();
}

async function handover(): Promise<void> {
  report("From deleting the leader's pod until the standby leads", await handoverSeconds(), 's', { atMost: 3 });
}

const SCENARIOS: Record<string, () => Promise<void>> = { speedup, large, reused, many, churn, finished, handover };

printHardware();
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS)) {
  const scenario = SCENARIOS[name];
  if (!scenario) throw new Error(`no scenario ${name}: choose from ${Object.keys(SCENARIOS).join(', ')}`);
  await scenario();
}
