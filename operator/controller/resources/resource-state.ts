/** Reads a resource's status by its profile. */
import { isRecord, own } from '../../api/json.ts';
import type { Profile } from '../../api/trial/resource/fields.ts';
import { QUEUE_LABEL } from '../../contract/pod.ts';
import type { TrialResource } from '../cluster/cluster.ts';
import { timeOf } from '../pods/pod-progress.ts';

export interface ResourceState {
  /**
   * `unknown` means that the operator cannot read the kind now. `gone` means that the resource was deleted before it
   * was seen to end.
   */
  phase: 'active' | 'queued' | 'succeeded' | 'failed' | 'gone' | 'unknown';
  /** The message of the resource's controller, or for `queued`, which queue the resource is in. */
  message?: string | undefined;
  /** When the resource reached this phase, if its status says. */
  since?: number | undefined;
}

/**
 * Evaluates one test of a profile. Returns the matching condition, or the map that has the matching field, or undefined
 * if the test fails.
 */
function evidenceFor(test: string, resource: TrialResource): Record<string, unknown> | undefined {
  const [subject = '', ...rest] = test.split('=');
  if (subject === 'condition') {
    const [type, status = 'True'] = rest;
    const conditions = isRecord(resource.status) ? resource.status.conditions : undefined;
    return (Array.isArray(conditions) ? conditions : [])
      .filter(isRecord)
      .find((condition) => condition.type === type && condition.status === status);
  }
  const keys = subject.split('.');
  const parent = keys.slice(0, -1).reduce<unknown>((at, key) => (isRecord(at) ? own(at, key) : undefined), resource);
  if (!isRecord(parent)) return undefined;
  const value = own(parent, keys.at(-1) ?? '');
  return (typeof value === 'string' ? value : JSON.stringify(value)) === rest.join('=') ? parent : undefined;
}

export function stateOf(resource: TrialResource, profile: Profile): ResourceState {
  for (const phase of ['failed', 'succeeded', 'queued'] as const) {
    const evidence = profile[phase]?.map((test) => evidenceFor(test, resource)).find(Boolean);
    if (!evidence) continue;
    const [reason, message, errorMessage, time] = ['reason', 'message', 'errorMessage', 'lastTransitionTime'].map(
      (key) => (typeof evidence[key] === 'string' ? evidence[key] : undefined),
    );
    const queue = resource.metadata.labels?.[QUEUE_LABEL];
    if (phase === 'queued') return { phase, message: queue && `in the queue ${queue}` };
    return { phase, message: [reason, message, errorMessage].filter(Boolean).join(': '), since: timeOf(time) };
  }
  return { phase: resource.metadata.deletionTimestamp ? 'gone' : 'active' };
}
