/** Reads the pods that another controller made for one attempt, by the profile of the trial's resource. */
import { mainIndex } from '../api/trial/container.ts';
import type { Profile } from '../api/trial/resource/fields.ts';
import { ANNOTATIONS } from './names.ts';
import type { Pod } from './pod.ts';

export function matches({ metadata: { labels = {} } }: Pod, selector: string): boolean {
  return selector.split(',').every((term) => {
    const [key = '', value] = term.replace(/^!/, '').split('=');
    const isPresent = Object.hasOwn(labels, key);
    return term.startsWith('!') ? !isPresent : isPresent && (value === undefined || labels[key] === value);
  });
}

/** The pod, marked with the container whose end and log count. */
export function withContainer(pod: Pod, { container }: Profile): Pod {
  const containers = pod.spec?.containers ?? [];
  const name = containers[mainIndex(containers, container)]?.name ?? '';
  const annotations = { ...pod.metadata.annotations, [ANNOTATIONS.container]: name };
  return { ...pod, metadata: { ...pod.metadata, annotations } };
}

export function createdAt({ metadata }: Pick<Pod, 'metadata'>): number {
  return Date.parse(metadata.creationTimestamp ?? '') || 0;
}

/**
 * The pod whose result and log count. If the resource's controller has retried and several pods match, this is the
 * first to succeed, or else the newest.
 */
export function resultPodOf(
  pods: Pod[],
  { resultPod = [] }: Profile,
  hasSucceeded: (pod: Pod) => boolean,
): Pod | undefined {
  const matching = resultPod.map((selector) => pods.filter((pod) => matches(pod, selector)));
  const candidates = resultPod.length > 0 ? (matching.find(({ length }) => length > 0) ?? []) : pods;
  return candidates.toSorted(
    (a, b) =>
      Number(hasSucceeded(b)) - Number(hasSucceeded(a)) ||
      (hasSucceeded(a) ? 1 : -1) * (createdAt(a) - createdAt(b)) ||
      a.metadata.name.localeCompare(b.metadata.name),
  )[0];
}
