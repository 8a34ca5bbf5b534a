/** The CPUs and GPUs that a pod holds, as the scheduler and quotas add them up. */
import type { Pod, Quantities } from '../../contract/pod.ts';
import type { Holding } from '../../engine/state/attempt.ts';
import { milliOf } from './quantity.ts';

/** The names under which device plugins offer GPUs, or shares and slices of them. */
const GPU_NAME = /\/gpu(\.shared)?$|^nvidia\.com\/mig-|^gpu\.intel\.com\/(i915|xe)$/;

/** A pod's request of the resources whose names match, in thousandths. */
function milliRequested({ spec = {} }: Pod, isCounted: (name: string) => boolean): number {
  const amountIn = (quantities: Quantities = {}): number =>
    Object.entries(quantities).reduce((sum, [name, each]) => sum + (isCounted(name) ? (milliOf(each) ?? 0) : 0), 0);
  // Sidecars run beside all later containers. Other init containers run alone, but the pod holds their peak throughout.
  let sidecars = 0;
  let peak = 0;
  for (const { resources, restartPolicy } of spec.initContainers ?? []) {
    const amount = amountIn(resources?.requests);
    peak = Math.max(peak, sidecars + amount);
    if (restartPolicy === 'Always') sidecars += amount;
  }
  const running = (spec.containers ?? []).reduce((sum, { resources }) => sum + amountIn(resources?.requests), sidecars);
  return (amountIn(spec.resources?.requests) || Math.max(peak, running)) + amountIn(spec.overhead);
}

/** Reads a pod as the API server stores it, and so with all that defaults, LimitRanges and webhooks have added. */
export function holdingOf(pod: Pod): Holding {
  return (
    pod.holding ?? {
      cpus: milliRequested(pod, (name) => name === 'cpu') / 1000,
      gpus: milliRequested(pod, (name) => GPU_NAME.test(name)) / 1000,
    }
  );
}
