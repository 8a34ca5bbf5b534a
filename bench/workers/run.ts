/** `npm run bench:workers`: reused workers on real pods, from Python's call to its return, beside a bare loop of pods. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { median, printHardware, report } from '../figures.ts';
import { api, BenchNamespace } from '../namespace.ts';

const TRIALS = 80;
const VOLUMES = '/api/v1/persistentvolumes';

interface Timing {
  seconds: number;
  runs: { worker: string; start: number; end: number }[];
}

const exec = promisify(execFile);
const venv = (await exec('python/install.sh', ['package', 'python/requirements-test.txt'])).stdout.trim();

async function tune(trials: number, megabytes: number): Promise<Timing> {
  const ns = await BenchNamespace.open();
  const hostPath = { path: `/mnt/${ns.name}`, type: 'DirectoryOrCreate' };
  const spec = { accessModes: ['ReadWriteOnce'], capacity: { storage: '20Gi' }, storageClassName: ns.name, hostPath };
  await api.send({ method: 'POST', path: VOLUMES, body: { metadata: { name: ns.name }, spec } });
  const { stdout } = await exec(`${venv}/bin/python`, [
    'bench/workers/tune.py',
    ns.name,
    String(trials),
    String(megabytes),
  ]);
  await ns.close();
  await api.send({ method: 'DELETE', path: `${VOLUMES}/${ns.name}` });
  return JSON.parse(stdout) as Timing;
}

async function bareSeconds(): Promise<number> {
  const ns = await BenchNamespace.open();
  const container = { name: 'trial', image: 'local/busybox:latest', imagePullPolicy: 'Never', command: ['sleep', '1'] };
  const began = performance.now();
  await ns.bareLoop({ containers: [container] }, TRIALS, 4);
  const seconds = (performance.now() - began) / 1000;
  await ns.close();
  return seconds;
}

printHardware();
const floor = await bareSeconds();
const { seconds, runs } = await tune(TRIALS, 0);
const gaps = [...Map.groupBy(runs, ({ worker }) => worker).values()].flatMap((own) =>
  own.slice(1).map(({ start }, i) => 1000 * (start - own[i]!.end)),
);
console.log(`${TRIALS} one-second trials, 4 at a time`);
report('  a bare loop', floor, 's');
report(`  reused workers (${seconds.toFixed(1)} s)`, seconds / floor, '× floor', { atMost: 0.7 });
report("  from one trial's end to the next one's start in a worker", median(gaps), 'ms', { atMost: 250 });
const starts = (await tune(4, 100)).runs.map(({ start }) => start);
report('From the call to the first trial, with 100 MB of random bytes', Math.min(...starts), 's', { atMost: 15 });
