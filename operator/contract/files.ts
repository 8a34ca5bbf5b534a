/** What the operator, the command line and the programs of this folder agree on. */
import { readFileSync } from 'node:fs';
import type { KeptFolders } from '../engine/state/folders.ts';

/** The folders in a pod. */
export const FOLDERS = {
  /** Annotations, as files. */
  control: '/parzen/control',
  /** The job's part of the volume, or else the Secrets that hold its upload. */
  source: '/parzen/source',
  /** A volume that every node can mount, in the container that makes a trial's folder on it. */
  volume: '/parzen/volume',
  upload: '/parzen/upload',
  trials: '/parzen/trials',
} as const;

export const FILES_PROGRAM = ['node', '/app/operator/files/main.js'];
export const FILES_PORT = 8081;
/** The exit code of `send` for a folder or file that does not exist. */
export const NO_SUCH_FOLDER = 3;

/** What `send` gives of a trial's folder: all of it as a tar stream, a `FileListing` as JSON, or one file. */
export type FolderPart = 'archive' | 'listing' | `./${string}`;

/** Within a trial's folder, where the Python package keeps what the objective returned or raised. */
export const RETURNED_FOLDER = '.parzen';

/** Within the job's folder on the volume. */
export function uploadPath(id: string): string {
  return `uploads/${id}.tar.zst`;
}

/** The answers of the workspace's pod, besides 200 with content and 500 with a message. */
export const ANSWERS = { done: 204, stranger: 403, superseded: 409, stale: 412, full: 507 } as const;

/** A trial's folder, and which of the attempts that share it is meant. */
export interface AttemptFolder {
  name: string;
  attempt: number;
}

/** What the operator tells these programs. Each is an annotation, which the kubelet keeps up to date as a file. */
export interface Control {
  /** For the workspace's pod. */
  orders: {
    /** The public keys whose tokens it accepts. An operator without tokens gave none. */
    keys?: string[] | undefined;
    /** The attempts whose pods such an operator made, and the addresses by which they are known. */
    tokenless?: (AttemptFolder & { address: string })[] | undefined;
    /** Those addresses alone, for a workspace's pod that such an operator made. */
    peers: string[];
    kept?: KeptFolders | undefined;
    /** It ends once it has discarded what is not kept. */
    isLast: boolean;
  };
  /** For a trial's pod: the workspace's pod, and the folder of the attempt that it runs now. */
  address: string;
  folder: AttemptFolder & {
    token?: string | undefined;
    /** The attempt has several pods, so even a first one may find files that another has saved. */
    hasPeers?: boolean | undefined;
  };
}

export function readControl<Name extends keyof Control>(folder: string, name: Name): Control[Name] | undefined {
  try {
    return JSON.parse(readFileSync(`${folder}/${name}`, 'utf8')) as Control[Name];
  } catch {
    // The kubelet is just replacing it.
    return undefined;
  }
}

export const WORKSPACE_FULL =
  'the workspace is full: set or lower workspace.keep, enlarge its claim, or use a larger one for the next job';
