/** What the operator, the command line and the programs of this folder agree on. */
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
/** The exit code of `send` for a folder or file that does not exist. */
export const NO_SUCH_FOLDER = 3;

/** What `send` gives of a trial's folder: all of it as a tar stream, a `FileListing` as JSON, or one file. */
export type FolderPart = 'archive' | 'listing' | `./${string}`;

/** Within a trial's folder, where the Python package keeps what the objective returned or raised. */
export const RETURNED_FOLDER = '.parzen';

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
