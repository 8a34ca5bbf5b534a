/** `#/namespace/name` is a job, and several such keys with commas between them are compared. `#/` is the list. */
import type { JobSummary } from '../client/display/job-views.ts';
import { JOB_COLOURS } from './theme.ts';

export const MOST_COMPARED = JOB_COLOURS.length;

const KEY = /^[a-z0-9][-a-z0-9.]*\/[a-z0-9][-a-z0-9.]*$/;

export function keyOf({ namespace, name }: Pick<JobSummary, 'namespace' | 'name'>): string {
  return `${namespace}/${name}`;
}

export function jobRoute(...jobs: JobSummary[]): string {
  return `#/${jobs.map(keyOf).join(',')}`;
}

/** The keys of the jobs that a route names, which are none for the list. Undefined if it is not a route of this page. */
export function keysIn(route: string): string[] | undefined {
  const keys = [...new Set(route.slice('#/'.length).split(','))].filter(Boolean);
  return keys.every((key) => KEY.test(key)) ? keys : undefined;
}
