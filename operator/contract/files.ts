/** What the operator, the command line and the programs in `files/` agree on. */
import type { KeptFolders } from '../engine/state/folders.ts';

/** The folders in a pod. */
export const FOLDERS = {
  /** The operator's messages to the pod, one file for each annotation. */
  control: '/parzen/control',
  /** The job's part of the volume, or else the Secrets that hold its upload. */
  source: '/parzen/source',
  /** A volume that every node can mount, in the container that makes a trial's folder on it. */
  volume: '/parzen/volume',
  upload: '/parzen/upload',
  trials: '/parzen/trials',
  /** The volume that holds `trial.metricsFile`, in the containers that read it, and what they pass on to each other. */
  metrics: '/parzen/metrics',
  metricsState: '/parzen/metrics-state',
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

/**
 * The operator's messages to the programs in `files/`. Each is an annotation, which the kubelet keeps up to date as a
 * file.
 */
export interface Control {
  /** The message to the workspace's pod. */
  orders: {
    /**
     * The public keys whose tokens the pod accepts. Absent in orders from a version of the operator that had no tokens.
     */
    keys?: string[] | undefined;
    /** The attempts whose pods were created without a token, and the IP addresses that identify them instead. */
    tokenless?: (AttemptFolder & { address: string })[] | undefined;
    /** The addresses in `tokenless`, for a workspace's pod of a version that had no tokens. */
    peers: string[];
    kept?: KeptFolders | undefined;
    /** The pod is to exit once it has discarded the folders that are not kept. */
    isLast: boolean;
  };
  /** The messages to a trial's pod: the IP address of the workspace's pod, and the folder of the present attempt. */
  address: string;
  folder: AttemptFolder & {
    token?: string | undefined;
    /** The attempt has several pods, so even in a run's first attempt, a pod may find files that another has saved. */
    hasPeers?: boolean | undefined;
  };
}
