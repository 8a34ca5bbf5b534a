/**
 * The operator's messages to a running pod. Each is an annotation, which the kubelet projects as a file, so the pod
 * needs no API permission.
 */
import { GROUP } from '../api/job.ts';
import { FOLDERS, type Control } from './files.ts';
import type { Pod } from './pod.ts';

/** What a worker is told of one attempt. docs/reference/workers.md describes the protocol. */
export interface PodAssignment {
  id: string;
  variables: Record<string, string>;
  pruning: boolean;
  /** What the worker's messages begin with. */
  marker: string;
  /** The file in which the worker leaves its latest message, to be read after the worker has ended. */
  record: string;
  folder?: 'kept' | 'mirrored' | 'temporary' | undefined;
}

interface Messages extends Control {
  assignment: {
    kind: 'trial' | 'stop' | 'dismiss';
    time: number;
    assignment?: PodAssignment | undefined;
    /** Advises the running trial to end itself. */
    shouldStop?: boolean;
  };
}

export type ControlName = keyof Messages;

const keyOf = (name: ControlName): string => `${GROUP}/${name}`;

export function controlAnnotations(messages: Partial<Messages>): Record<string, string> {
  const names = Object.keys(messages) as ControlName[];
  return Object.fromEntries(names.map((name) => [keyOf(name), JSON.stringify(messages[name])]));
}

export function controlOf<Name extends ControlName>({ metadata }: Pod, name: Name): Messages[Name] | undefined {
  try {
    return JSON.parse(metadata.annotations?.[keyOf(name)] ?? '') as Messages[Name];
  } catch {
    return undefined;
  }
}

export const CONTROL_MOUNT = { name: 'parzen-control', mountPath: FOLDERS.control, readOnly: true };

export function controlVolume(names: ControlName[]): object {
  const items = names.map((path) => ({ path, fieldRef: { fieldPath: `metadata.annotations['${keyOf(path)}']` } }));
  return { name: CONTROL_MOUNT.name, downwardAPI: { items } };
}
