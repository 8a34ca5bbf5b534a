/**
 * The data that the dashboard's server, or an offline report, gives the page. The page comes from the same build, so
 * these types are not a public interface.
 */
import type { Spec } from '../../operator/api/spec/spec.ts';
import type { FileListing } from '../../operator/api/spec/workspace.ts';
import type { Counts, WARNINGS, Ranked, Refit, Status, Trial } from '../../operator/api/status/status.ts';
import type { FlagStyle } from '../../operator/api/trial/flags.ts';
import type { CommandHistory } from './edits.ts';

export interface Notice {
  type:
    | 'Failed'
    | 'Interrupted'
    | 'Blocked'
    | 'Queued'
    | 'Suspended'
    | 'Throttled'
    | 'Complete'
    | (typeof WARNINGS)[number];
  reason: string;
  message: string;
}

export interface JobSummary {
  /** `metadata.name`, by which addresses name the job. */
  name: string;
  /** The name that the user gave the job, which may be any text. */
  givenName: string;
  namespace: string;
  uid: string;
  createTime?: string | undefined;
  phase: Status['phase'] | 'Interrupted';
  notices: Notice[];
  algorithm: string;
  objectives: Spec['objectives'];
  counts: Counts;
  progress: string;
  /** The share of the budget that is spent, from 0 to 1. */
  share: number;
  seconds: number;
  secondsLeft?: number | undefined;
  best?: Ranked | undefined;
}

/** A job that exists, but whose stored state cannot be read. */
export interface UnreadableJob {
  name: string;
  namespace: string;
  /** What is wrong, with the remedy. */
  message: string;
}

export interface JobList {
  place: string;
  jobs: JobSummary[];
  unreadable: UnreadableJob[];
}

/**
 * A job as its own page shows it. `spec.trial` is left out, since its variables may hold secrets that a report must not
 * pass on.
 */
export interface JobDetail
  extends JobSummary, Pick<Spec, 'space' | 'learnSpace' | 'constraints' | 'validation' | 'pruning'> {
  generation: number;
  /** Absent for a `parzen.Study`, whose user decides how many trials run at a time. */
  parallelism?: number | undefined;
  /** How the trials' command spells `$(params)`. Absent if it does not use that placeholder. */
  flagStyle?: FlagStyle | undefined;
  /** Whether the server can give a command that runs a trial again. */
  hasCommand: boolean;
  commandHistory: CommandHistory;
  baseline?: Status['baseline'];
  failures: Record<string, number>;
  refit?: Refit | undefined;
  /** When the job was read, in milliseconds since the epoch. */
  now: number;
}

/**
 * Which trials of a job a page already has. A finished trial never changes, so the server needs to send only the rest.
 */
export interface Known {
  uid: string;
  /** The page has every trial whose number is below this. */
  next: number;
  /** The numbers of the page's trials that were unfinished when it got them. */
  unfinished: number[];
  /** The `version` of the page's last update. While the job keeps it, not even an unfinished trial has changed. */
  version?: string | undefined;
}

export interface JobUpdate {
  job: JobDetail;
  trials: Trial[];
  /** On a cluster, the job's `resourceVersion`. */
  version?: string | undefined;
}

export interface TrialLog {
  fold?: number | undefined;
  text: string;
  /** Tells the user which part of the log is missing, and why. */
  note: string;
}

export interface TrialFiles extends FileListing {
  /** Why the trial has no files, if it has none. */
  note?: string | undefined;
}

/**
 * The content types of the files that the page may show. Other files are only downloaded, since what a trial wrote
 * cannot be trusted.
 */
const SHOWN_TYPES: [RegExp, string][] = [
  [/\.png$/i, 'image/png'],
  [/\.jpe?g$/i, 'image/jpeg'],
  [/\.gif$/i, 'image/gif'],
  [/\.webp$/i, 'image/webp'],
  [/\.svg$/i, 'image/svg+xml'],
  [/\.(txt|log|md|csv|tsv|jsonl?|ya?ml|toml)$/i, 'text/plain; charset=utf-8'],
];

export function shownTypeOf(path: string): string | undefined {
  return SHOWN_TYPES.find(([pattern]) => pattern.test(path))?.[1];
}

/** The data of an offline report. */
export interface Report extends JobUpdate {
  /** The ends of the logs that the report includes, by trial number or `refit`. */
  logs: Record<string, TrialLog[]>;
}
