/**
 * `npm run bench:viewers`: twenty viewers of one running job of 20,000 trials, on the dashboard that the chart deploys.
 * The first 20,000 trials are written straight to archives, to spare as many pods. The operator runs the later ones.
 */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { JobUpdate } from '../client/display/job-views.ts';
import { API_VERSION, archiveName } from '../operator/api/job.ts';
import { isOpen, type Trial } from '../operator/api/status/status.ts';
import { ARCHIVES, JOBS } from '../operator/contract/names.ts';
import { pathOf } from '../operator/kube/resource.ts';
import { median, printHardware, report } from './figures.ts';
import { api, BenchNamespace, until } from './namespace.ts';

const VIEWERS = 20;
const TRIALS = 20_000;
const TRIALS_PER_ARCHIVE = 50;
/** In each round, all viewers load the whole job at the same moment, and then poll it as the page does. */
const ROUNDS = 3;
const POLLS = { count: 6, everyMs: 5000 };
const NAMES = ['a', 'b', 'c', 'd', 'e', 'f'];

async function run(program: string, line: string): Promise<string> {
  return (await promisify(execFile)(program, line.split(' '))).stdout.trim();
}

function enableDashboard(isEnabled: boolean): Promise<string> {
  return run(
    'helm',
    `upgrade parzen charts/parzen -n parzen --reuse-values --wait --set dashboard.enabled=${isEnabled}`,
  );
}

/** A field of the server's /proc/PID/status: `VmRSS` is its resident size now, and `VmHWM` the largest so far. */
async function serverMiB(field: string): Promise<number> {
  const status = await run('kubectl', '-n parzen exec deployment/parzen-dashboard -- cat /proc/1/status');
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)![1]) / 1024;
}

function finishedTrial(number: number): Trial {
  const params = Object.fromEntries(NAMES.map((name) => [name, Math.random()]));
  const [startTime, endTime] = [number, number + 1].map((second) => new Date(second * 1000).toISOString());
  const run = { state: 'Succeeded', generation: 1, metrics: { loss: Math.random() }, startTime, endTime } as const;
  return { number, params, createTime: startTime, ...run };
}

async function startLargeJob(ns: BenchNamespace): Promise<void> {
  const space = NAMES.map((name) => ({ name, type: 'float', min: 0, max: 1 }));
  const command = ['sh', '-c', 'sleep $((20 + RANDOM % 60)); echo loss=1'];
  const trial = { image: 'local/busybox:latest', imagePullPolicy: 'Never', command };
  await ns.createJob('large', {
    space,
    algorithm: 'random',
    maxTrials: 2 * TRIALS,
    parallelism: 8,
    suspend: true,
    trial,
  });
  await until(async () => (await ns.job('large')).status?.phase === 'Suspended');
  const job = await ns.job('large');
  const archives = TRIALS / TRIALS_PER_ARCHIVE;
  for (let sequence = 0; sequence < archives; sequence++) {
    const trials = Array.from({ length: TRIALS_PER_ARCHIVE }, (_, i) =>
      finishedTrial(sequence * TRIALS_PER_ARCHIVE + i),
    );
    const metadata = { name: archiveName(job.metadata.uid, sequence) };
    await ns.create(ARCHIVES, { apiVersion: API_VERSION, kind: 'TrialArchive', metadata, trials });
  }
  const headers = { 'content-type': 'application/merge-patch+json' };
  const patch = (body: object, ...rest: string[]): Promise<void> =>
    api.send({ method: 'PATCH', path: pathOf(JOBS, ns.name, 'large', ...rest), headers, body });
  await patch({ status: { archives, counts: { succeeded: TRIALS } } }, 'status');
  await patch({ spec: { suspend: false } });
  await until(async () => (await ns.job('large')).status!.counts.running > 0);
}

async function viewerToken({ name: namespace }: BenchNamespace, name: string): Promise<string> {
  const kubectl = (line: string): Promise<string> => run('kubectl', `-n ${namespace} ${line}`);
  await kubectl(`create serviceaccount ${name}`);
  await kubectl(`create rolebinding ${name} --clusterrole=view --serviceaccount=${namespace}:${name}`);
  return kubectl(`create token ${name}`);
}

interface Reading extends JobUpdate {
  bytes: number;
  ms: number;
}

async function read(address: string, token: string): Promise<Reading> {
  const began = performance.now();
  const response = await fetch(address, { headers: { authorization: `Bearer ${token}` } });
  const body = await response.text();
  if (!response.ok) throw new Error(body);
  return { ms: performance.now() - began, bytes: Buffer.byteLength(body), ...(JSON.parse(body) as JobUpdate) };
}

/** One viewer's round. Returns the first reading, and the updates that had no news. */
async function view(address: string, token: string): Promise<{ whole: Reading; quiet: Reading[] }> {
  const whole = await read(address, token);
  if (whole.trials.length <= TRIALS) throw new Error(`a viewer got only ${whole.trials.length} trials`);
  const quiet: Reading[] = [];
  let { version = '' } = whole;
  let next = whole.trials.length;
  let open = whole.trials.filter(isOpen);
  whole.trials = [];
  for (let poll = 0; poll < POLLS.count; poll++) {
    await sleep(POLLS.everyMs);
    const unfinished = open.map(({ number }) => number).join('.');
    const query = new URLSearchParams({ uid: whole.job.uid, version, next: String(next), unfinished });
    const update = await read(`${address}?${query.toString()}`, token);
    if (update.version === version) quiet.push(update);
    else open = update.trials.filter(isOpen);
    version = update.version ?? '';
    next = Math.max(next, ...update.trials.map(({ number }) => number + 1));
  }
  return { whole, quiet };
}

async function measure(ns: BenchNamespace, port: string): Promise<void> {
  const tokens: string[] = [];
  for (let viewer = 0; viewer < VIEWERS; viewer++) tokens.push(await viewerToken(ns, `viewer-${viewer}`));
  await startLargeJob(ns);
  report("The server's resident size before the first viewer", await serverMiB('VmRSS'), 'MiB');
  const address = `http://127.0.0.1:${port}/api/jobs/${ns.name}/large`;
  const quiet: Reading[] = [];
  for (let round = 1; round <= ROUNDS; round++) {
    const views = await Promise.all(tokens.map((token) => view(address, token)));
    quiet.push(...views.flatMap((each) => each.quiet));
    if (round === 1) report('The whole job', views[0]!.whole.bytes / 1e6, 'MB');
    const seconds = Math.max(...views.map(({ whole }) => whole.ms)) / 1000;
    report(`Round ${round}: until all ${VIEWERS} viewers have the whole job`, seconds, 's');
  }
  if (quiet.length === 0) throw new Error('every update had news');
  report("The server's largest resident size", await serverMiB('VmHWM'), 'MiB', { atMost: 300 });
  const largest = Math.max(...quiet.map(({ bytes }) => bytes)) / 1000;
  report(`The largest of ${quiet.length} updates with no news`, largest, 'kB', { atMost: 1.25 });
  report('The median time of such an update', median(quiet.map(({ ms }) => ms)), 'ms');
}

printHardware();
await enableDashboard(true);
const ns = await BenchNamespace.open();
const forward = spawn('kubectl', ['-n', 'parzen', 'port-forward', 'service/parzen-dashboard', ':80']);
try {
  await measure(ns, /:(\d+) ->/.exec(String((await once(forward.stdout, 'data'))[0]))![1]!);
} finally {
  forward.kill();
  await ns.close();
  await enableDashboard(false);
}
