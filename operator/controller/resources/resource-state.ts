/** Reads a resource's status by its profile. */
import { isRecord, own } from '../../api/json.ts';
import type { Profile } from '../../api/trial/resource/fields.ts';
import { QUEUE_LABEL } from '../../contract/pod.ts';
import type { TrialResource } from '../cluster/cluster.ts';
import { timeOf } from '../pods/pod-progress.ts';

export interface ResourceState {
  /** `unknown`: the operator may not read the kind now. `gone`: it was deleted, and no end of it was seen. */
  phase: 'active' | 'queued' | 'succeeded' | 'failed' | 'gone' | 'unknown';
  /** In its controller's words, or for a queue, which one. */
  message?: string | undefined;
  /** When it reached this phase, if it says. */
  since?: number | undefined;
}

/** The condition, or the map with the field, that makes a test of a profile hold. */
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
