/** `npm run bench:cluster [-- ROUNDS]`: one-second trials on real pods, under Parzen, an Indexed Job and a bare loop. */
import { on } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, printHardware, report } from '../figures.ts';
import { BenchNamespace, operatorWrites, TRIAL_COUNTS } from '../namespace.ts';

const ROUNDS = Number(process.argv[2] ?? 3);

/** One way to run the trials. It resolves at the last result. */
type Variant = (ns: BenchNamespace, count: number, parallelism: number) => Promise<void>;

const container = (redirect = ''): object => ({
  image: 'local/busybox:latest',
  imagePullPolicy: 'Never',
  command: ['sh', '-c', `sleep 1; echo ${redirect || 'loss=0.5'}`],
});
const podSpec = {
  restartPolicy: 'Never',
  automountServiceAccountToken: false,
  containers: [{ name: 'trial', ...container() }],
};

const parzen =
  (trial: object): Variant =>
  (ns, count, parallelism) =>
    ns.runTrials(trial, count, parallelism);

const VARIANTS: Record<string, Variant> = {
  'bare loop': (ns, count, parallelism) => ns.bareLoop(podSpec, count, parallelism),
  'Parzen, result in the file': parzen(container('0.$TRIAL_SEED >$TRIAL_RESULT')),
  'Parzen, result in the log': parzen(container('loss=0.$TRIAL_SEED')),
  async 'Indexed Job'(ns, completions, parallelism) {
    const endings = on(ns.pods, 'ended');
    const spec = { completionMode: 'Indexed', completions, parallelism, template: { spec: podSpec } };
    await ns.create({ apiVersion: 'batch/v1', plural: 'jobs' }, { metadata: { name: 'bench' }, spec });
    for (let ended = 0; ended < completions; ended++) await endings.next();
  },
};

interface Measurement {
  seconds: number;
  firstPodMs: number;
  refillsMs: number[];
  writes: number;
}

async function measure(variant: Variant, count: number, parallelism: number): Promise<Measurement> {
  const ns = await BenchNamespace.open();
  const created: number[] = [];
  const ended: number[] = [];
  ns.pods.on('created', () => created.push(performance.now())).on('ended', () => ended.push(performance.now()));
  const writesBefore = await operatorWrites();
  const began = performance.now();
  await variant(ns, count, parallelism);
  const seconds = (performance.now() - began) / 1000;
  // The wait lets the count of writes include the last pods' removal and the closing Event.
  await sleep(2000);
  const writes = ((await operatorWrites()) - writesBefore) / count;
  await ns.close();
  return {
    seconds,
    firstPodMs: created[0]! - began,
    refillsMs: created.slice(parallelism).map((time, i) => time - ended[i]!),
    writes,
  };
}

printHardware();
for (const { count, parallelism } of TRIAL_COUNTS) {
  const results = new Map(Object.keys(VARIANTS).map((name) => [name, [] as Measurement[]]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, variant] of Object.entries(VARIANTS))
      results.get(name)!.push(await measure(variant, count, parallelism));
  }
  console.log(`${count} trials, ${parallelism} at a time; medians of ${ROUNDS} rounds`);
  const floor = median(results.get('bare loop')!.map(({ seconds }) => seconds));
  for (const [name, runs] of results) {
    const times = runs.map(({ seconds }) => seconds);
    const isParzen = name.startsWith('Parzen');
    report(
      `  ${name} (${times.map((time) => time.toFixed(1)).join(', ')} s)`,
      median(times) / floor,
      '× floor',
      isParzen ? { atMost: 1.1 } : undefined,
    );
    if (!isParzen) continue;
    report('    first pod', median(runs.map(({ firstPodMs }) => firstPodMs)), 'ms', { atMost: 500 });
    report("    from a container's end to the next pod", median(runs.flatMap(({ refillsMs }) => refillsMs)), 'ms', {
      atMost: 100,
    });
    report("    writes per trial, the job's own included", Math.max(...runs.map(({ writes }) => writes)), '', {
      atMost: 4,
    });
  }
}
const writesBefore = await operatorWrites();
await sleep(30_000);
report('Writes in 30 idle seconds, the lease aside', (await operatorWrites()) - writesBefore, '', { atMost: 0 });
