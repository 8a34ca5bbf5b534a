/** Measures and restarts the operator. */
import { execFile } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import type { Pod } from '../../operator/contract/pod.ts';
import { pathOf, PODS } from '../../operator/kube/resource.ts';
import { api, operatorPods, scrape, until } from '../namespace.ts';

export async function residentMiB(): Promise<number> {
  return (await scrape())('process_resident_memory_bytes') / 2 ** 20;
}

export async function heapMiB(): Promise<number> {
  return (await scrape())('nodejs_heap_size_used_bytes') / 2 ** 20;
}

/** Samples the resident memory until the returned function is called, which gives the peak. */
export function watchMemory(): () => number {
  let peak = 0;
  const sample = (): void =>
    void residentMiB().then(
      (size) => (peak = Math.max(peak, size)),
      () => undefined,
    );
  const timer = setInterval(sample, 2000);
  return () => {
    clearInterval(timer);
    return peak;
  };
}

/** When a pod's log first had this message, in milliseconds since the epoch. */
function timeOfLogLine({ metadata }: Pod, message: string): Promise<number> {
  return until(async () => {
    const log = await api.stream({ path: pathOf(PODS, 'parzen', metadata.name, 'log') }).then(text, () => '');
    const line = log.split('\n').find((each) => each.includes(`"msg":"${message}"`));
    return line === undefined ? undefined : Date.parse((JSON.parse(line) as { time: string }).time);
  });
}

function deletePod({ metadata }: Pod): Promise<void> {
  return api.send({ method: 'DELETE', path: pathOf(PODS, 'parzen', metadata.name) });
}

/** Replaces the operator's pod. Returns when the new one took the lease. */
export async function restartOperator(): Promise<number> {
  const [old] = await operatorPods();
  await deletePod(old!);
  const fresh = await until(async () =>
    (await operatorPods()).find(({ metadata }) => metadata.uid !== old!.metadata.uid),
  );
  const ledAt = await timeOfLogLine(fresh, 'leading');
  await until(() => scrape().catch(() => false));
  return ledAt;
}

/** Seconds from deleting the leader's pod until a standby leads. */
export async function handoverSeconds(): Promise<number> {
  const scale = (replicas: number): Promise<unknown> =>
    promisify(execFile)('kubectl', ['-n', 'parzen', 'scale', 'deployment/parzen', `--replicas=${replicas}`]);
  const [leader] = await operatorPods();
  await scale(2);
  const standby = await until(async () =>
    (await operatorPods()).find(({ metadata }) => metadata.uid !== leader!.metadata.uid),
  );
  await timeOfLogLine(standby, 'started');
  const began = Date.now();
  await deletePod(leader!);
  const seconds = ((await timeOfLogLine(standby, 'leading')) - began) / 1000;
  await scale(1);
  await until(
    async () => (await operatorPods()).length === 1 && (await scrape().catch(() => () => 0))('parzen_leader') === 1,
  );
  return seconds;
}
