/**
 * Fits the sizes of Parzen's own containers and claims to a namespace's LimitRanges and quotas. All amounts are in
 * thousandths.
 */
import { CONTAINERS } from '../../contract/names.ts';
import type { LimitItem, NamespaceLimits } from '../cluster/cluster.ts';
import {
  containersOf,
  isOwn,
  isWorkspaceTemplate,
  mapContainers,
  type PodContainer,
  type PodTemplate,
} from './pod-template.ts';
import { bytesText, cpuText, milliOf } from '../cluster/quantity.ts';

const RESOURCES = ['cpu', 'memory'] as const;
type Resource = (typeof RESOURCES)[number];

/** The CPU limit of Parzen's containers where a higher one would raise their request or use up a quota. */
const LEAN_CPU = 200;
/**
 * A container's CPU limit may exceed `LEAN_CPU` up to these shares of a quota on CPU limits, and of its trial's CPU
 * request.
 */
const SHARES = { quota: 1 / 20, trial: 1 / 8 };

function amountsIn(
  items: LimitItem[],
  types: string[],
  field: keyof Omit<LimitItem, 'type'>,
  resource: string,
): number[] {
  return items.filter(({ type }) => types.includes(type)).flatMap((item) => milliOf(item[field]?.[resource]) ?? []);
}

/** A container's request and limit, once Kubernetes has filled in its defaults. */
function amountsOf(
  { resources }: PodContainer,
  resource: Resource,
  items: LimitItem[],
): { request?: number; limit?: number } {
  const limit = milliOf(resources?.limits?.[resource]);
  const request = milliOf(resources?.requests?.[resource]) ?? limit;
  return {
    request: request ?? amountsIn(items, ['Container'], 'defaultRequest', resource)[0],
    limit: limit ?? amountsIn(items, ['Container'], 'default', resource)[0],
  };
}

function usersContainers(pod: PodTemplate): PodContainer[] {
  return containersOf(pod).filter((container) => !isOwn(container, pod));
}

/** Whether the pod would be of the class Guaranteed without Parzen's containers. */
function isGuaranteed(pod: PodTemplate, items: LimitItem[]): boolean {
  const all = usersContainers(pod).flatMap((each) => RESOURCES.map((resource) => amountsOf(each, resource, items)));
  return all.length > 0 && all.every(({ request, limit }) => limit && request === limit);
}

/** The total request or limit of the user's containers that run at the same time, which includes sidecars. */
function usersTotal(pod: PodTemplate, resource: Resource, kind: 'request' | 'limit', items: LimitItem[]): number {
  return usersContainers(pod)
    .filter((each) => pod.spec.containers.includes(each) || each.restartPolicy === 'Always')
    .reduce((sum, each) => sum + (amountsOf(each, resource, items)[kind] ?? 0), 0);
}

function fit(
  own: PodContainer,
  pod: PodTemplate,
  resource: Resource,
  { items, quotas }: NamespaceLimits,
): [number, number] {
  const { request = 0, limit: usual = 0 } = amountsOf(own, resource, []);
  const ratios = amountsIn(items, ['Container', 'Pod'], 'maxLimitRequestRatio', resource).map((each) => each / 1000);
  const ratio = isGuaranteed(pod, items) ? 1 : Math.min(...ratios);
  const least = Math.max(
    0,
    ...amountsIn(items, isWorkspaceTemplate(pod) ? ['Container', 'Pod'] : ['Container'], 'min', resource),
  );
  // A container that ends before the trial starts may use all the resources that the trial will.
  const runsBefore = own.name === CONTAINERS.fetch || own.name === CONTAINERS.earlierMetrics;
  const beside = runsBefore ? 0 : usersTotal(pod, resource, 'limit', items);
  const room = Math.min(...amountsIn(items, ['Pod'], 'max', resource)) - beside;
  const caps = [usual, ...amountsIn(items, ['Container'], 'max', resource), Math.max(room, request)];
  if (resource === 'cpu') {
    const ofTrial = usersTotal(pod, resource, 'request', items) * (runsBefore ? 1 : SHARES.trial);
    const quota = Math.min(...quotas.flatMap((hard) => milliOf(hard['limits.cpu']) ?? []));
    caps.push(Math.max(LEAN_CPU, ofTrial, Math.max(request, least) * ratio));
    caps.push(Math.max(LEAN_CPU, quota * SHARES.quota, runsBefore ? ofTrial : 0));
  }
  const limit = Math.max(least, Math.floor(Math.min(...caps)));
  return [Math.min(limit, Math.max(request, least, limit / ratio)), limit];
}

/** Resizes Parzen's containers in a pod, so that the namespace admits them and a Guaranteed trial stays Guaranteed. */
export function withFittedSizes<Pod extends PodTemplate>(pod: Pod, limits: NamespaceLimits): Pod {
  return mapContainers(pod, (container) => {
    if (!isOwn(container, pod)) return container;
    // A pod that has resources as a whole shares them among its containers.
    if (pod.spec.resources) return { ...container, resources: undefined };
    const [cpuRequest, cpuLimit] = fit(container, pod, 'cpu', limits);
    const [memoryRequest, memoryLimit] = fit(container, pod, 'memory', limits);
    const requests = { cpu: cpuText(cpuRequest), memory: bytesText(memoryRequest) };
    return {
      ...container,
      resources: { requests, limits: { cpu: cpuText(cpuLimit), memory: bytesText(memoryLimit) } },
    };
  });
}

/** The size nearest to `usual` that the namespace allows a claim. */
export function fittedClaimSize(usual: string, { items, quotas }: NamespaceLimits): string {
  const bounds = (field: 'min' | 'max'): number[] => amountsIn(items, ['PersistentVolumeClaim'], field, 'storage');
  const ofQuotas = quotas.flatMap((hard) => milliOf(hard['requests.storage']) || []);
  return bytesText(Math.max(Math.min(milliOf(usual) ?? 0, ...bounds('max'), ...ofQuotas), ...bounds('min')));
}
