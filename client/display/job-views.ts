/** What the server, or a report, gives the page. Both come from one build, so this is no public interface. */
import type { Spec } from '../../operator/api/spec/spec.ts';
import type { FileListing } from '../../operator/api/spec/workspace.ts';
import type { Counts, WARNINGS, Ranked, Refit, Status, Trial } from '../../operator/api/status/status.ts';
import type { FlagStyle } from '../../operator/api/trial/flags.ts';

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
  name: string;
  namespace: string;
  uid: string;
  createTime?: string | undefined;
  phase: Status['phase'] | 'Interrupted';
  notices: Notice[];
  algorithm: string;
  objectives: Spec['objectives'];
  counts: Counts;
  progress: string;
  /** Of the budget, from 0 to 1. */
  share: number;
  seconds: number;
  secondsLeft?: number | undefined;
  best?: Ranked | undefined;
}

export interface JobList {
  place: string;
  jobs: JobSummary[];
}

/** It leaves out `spec.trial`, whose variables may hold what a report must not pass on. */
export interface JobDetail extends JobSummary, Pick<Spec, 'space' | 'constraints' | 'parallelism' | 'validation'> {
  flagStyle?: FlagStyle | undefined;
  baseline?: Status['baseline'];
  failures: Record<string, number>;
  refit?: Refit | undefined;
  /** The moment of the reading, in milliseconds since the epoch. */
  now: number;
}

/** What a page has of a job. A finished trial never changes, so this says exactly what it may lack. */
export interface Known {
  uid: string;
  /** It has the trials below this number. */
  next: number;
  /** Those of them that were unfinished. */
  unfinished: number[];
}

export interface JobUpdate {
  job: JobDetail;
  trials: Trial[];
}

export interface TrialLog {
  fold?: number | undefined;
  text: string;
  /** What is missing, and why. */
  note: string;
}

export interface TrialFiles extends FileListing {
  /** Why there are none. */
  note?: string | undefined;
}

/** The kinds of file that the page may show. Any other is only downloaded, since a trial wrote it. */
const SHOWN_TYPES: [RegExp, string][] = [
  [/\.png$/i, 'image/png'],
  [/\.jpe?g$/i, 'image/jpeg'],
  [/\.gif$/i, 'image/gif'],
  [/\.webp$/i, 'image/webp'],
  [/\.(txt|log|md|csv|tsv|jsonl?|ya?ml|toml)$/i, 'text/plain; charset=utf-8'],
];

export function shownTypeOf(path: string): string | undefined {
  return SHOWN_TYPES.find(([pattern]) => pattern.test(path))?.[1];
}

/** The data of an offline report. */
export interface Report extends JobUpdate {
  /** By trial number, for some trials. */
  logs: Record<string, TrialLog[]>;
}
