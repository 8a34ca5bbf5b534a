/** What the operator, the command line and the programs of this folder agree on. */
import { readFileSync } from 'node:fs';
import type { KeptFolders } from '../engine/state/folders.ts';

/** The folders in a pod. */
export const FOLDERS = {
  /** Annotations, as files. */
  control: '/parzen/control',
  /** The job's part of the volume, or else the Secrets that hold its upload. */
  source: '/parzen/source',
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

/** What the operator tells these programs. Each is an annotation, which the kubelet keeps up to date as a file. */
export interface Control {
  /** For the workspace's pod. With `isLast`, it ends once it has discarded what is not kept. */
  orders: { peers: string[]; kept?: KeptFolders | undefined; isLast: boolean };
  /** For a trial's pod: the workspace's pod, and the folder of the attempt that it runs now. */
  address: string;
  folder: {
    name: string;
    attempt: number;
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
