import type { Spec } from './spec/spec.ts';
import type { Status, Trial } from './status/status.ts';
import { foundSpace } from './space/learned.ts';

export const GROUP = 'parzen.dev';
export const API_VERSION = `${GROUP}/v1`;

export interface Metadata {
  name: string;
  namespace?: string;
  uid: string;
  generation: number;
  resourceVersion?: string;
  creationTimestamp?: string;
  deletionTimestamp?: string;
  finalizers?: string[];
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
}

export interface TuningJob {
  apiVersion: typeof API_VERSION;
  kind: 'TuningJob';
  metadata: Metadata;
  spec: Spec;
  status?: Status | undefined;
}

/** Finished trials that have left a job's status. Immutable. */
export interface TrialArchive {
  apiVersion: typeof API_VERSION;
  kind: 'TrialArchive';
  metadata: { name: string };
  trials: Trial[];
  /** Only in the archive that `importArchiveName` names: the status that an imported job starts with. */
  status?: unknown;
}

/** Archives are numbered from 0. */
export function archiveName(jobUid: string, sequence: number): string {
  return `${jobUid}-${sequence}`;
}

/** The last object that `parzen import` creates. A user may not write a status, so the operator takes it from there. */
export function importArchiveName(jobUid: string): string {
  return `${jobUid}-import`;
}

/**
 * The generation that a job's new trials record. `metadata.generation` begins at 1 again when a job is restored or
 * imported, whereas this number goes on from where it was.
 */
export function trialGeneration({ metadata, status }: Pick<TuningJob, 'metadata' | 'status'>): number {
  return metadata.generation + (status?.generationOffset ?? 0);
}

/** Drops the trials of a listed job, which are most of its size. */
export function withoutTrials<Job extends Pick<TuningJob, 'status'>>(job: Job): Job {
  return job.status ? { ...job, status: { ...job.status, trials: [] } } : job;
}

/** A job's spec with the space that its trials have, which with `learnSpace` is in the status. */
export function specAsFound({ spec, status }: Pick<TuningJob, 'spec' | 'status'>): Spec {
  return spec.learnSpace ? { ...spec, space: foundSpace(spec.space, status?.space) } : spec;
}
