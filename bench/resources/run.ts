/** `npm run bench:resources [-- ROUNDS]`: one-second trials as Jobs, under Parzen and under a bare loop that creates the same Jobs. */
import { execFileSync } from 'node:child_process';
import type { KubeObject } from '../../operator/kube/resource.ts';
import { median, printHardware, report } from '../figures.ts';
import { BenchNamespace, TRIAL_COUNTS } from '../namespace.ts';

const ROUNDS = Number(process.argv[2] ?? 3);
const BATCH_JOBS = { apiVersion: 'batch/v1', plural: 'jobs' };

/** One way to run the trials. It resolves at the last result. */
type Variant = (ns: BenchNamespace, count: number, parallelism: number) => Promise<unknown>;

function jobThat(reports: string): object {
  const command = ['sh', '-c', `sleep 1; echo ${reports}`];
  const containers = [{ name: 'trial', image: 'local/busybox:latest', imagePullPolicy: 'Never', command }];
  return {
    apiVersion: 'batch/v1',
    kind: 'Job',
    spec: { backoffLimit: 0, template: { spec: { restartPolicy: 'Never', containers } } },
  };
}

const bareLoop: Variant = async (ns, count, parallelism) => {
  const { promise, resolve } = Promise.withResolvers<undefined>();
  const completed = new Set<string>();
  let created = 0;
  const next = (): Promise<void> =>
    ns.create(BATCH_JOBS, { ...jobThat('loss=0.5'), metadata: { name: `bare-${created++}` } });
  await ns.follow<KubeObject & { status?: { completionTime?: string } }>(BATCH_JOBS, ({ metadata, status }) => {
    if (!status?.completionTime || completed.has(metadata.uid)) return;
    if (completed.add(metadata.uid).size === count) resolve(undefined);
    else if (created < count) void next();
  });
  await Promise.all(Array.from({ length: parallelism }, next));
  return promise;
};

const parzen =
  (resource: object): Variant =>
  (ns, count, parallelism) =>
    ns.runTrials({ resource }, count, parallelism);

const VARIANTS: Record<string, Variant> = {
  'bare loop': bareLoop,
  'Parzen, result in the file': parzen(jobThat('0.$TRIAL_SEED >$TRIAL_RESULT')),
  'Parzen, result in the log': parzen(jobThat('loss=0.$TRIAL_SEED')),
};

async function seconds(variant: Variant, count: number, parallelism: number): Promise<number> {
  const ns = await BenchNamespace.open();
  const began = performance.now();
  await variant(ns, count, parallelism);
  const ended = performance.now();
  await ns.close();
  return (ended - began) / 1000;
}

execFileSync(
  'helm',
  'upgrade parzen charts/parzen -n parzen --reuse-values --wait --set trialResources={jobs.batch}'.split(' '),
);
printHardware();
for (const { count, parallelism } of TRIAL_COUNTS) {
  const results = new Map(Object.keys(VARIANTS).map((name) => [name, [] as number[]]));
  for (let round = 0; round < ROUNDS; round++)
    for (const [name, variant] of Object.entries(VARIANTS))
      results.get(name)!.push(await seconds(variant, count, parallelism));
  console.log(`${count} trials, ${parallelism} at a time; medians of ${ROUNDS} rounds`);
  for (const [name, times] of results) {
    const label = `  ${name} (${times.map((time) => time.toFixed(1)).join(', ')} s)`;
    report(label, median(times) / median(results.get('bare loop')!), '× floor', { atMost: 1.15 });
  }
}
