/** `#/namespace/name` is a job, and several such keys with commas between them are compared. Anything else is the list. */
import type { JobSummary } from '../client/display/job-views.ts';
import { JOB_COLOURS } from './theme.ts';

export const MOST_COMPARED = JOB_COLOURS.length;

const KEY = /^[a-z0-9][-a-z0-9.]*\/[a-z0-9][-a-z0-9.]*$/;

export function jobRoute(...jobs: JobSummary[]): string {
  return `#/${jobs.map(({ namespace, name }) => `${namespace}/${name}`).join(',')}`;
}

export function keysIn(route: string): string[] {
  const keys = [...new Set(route.slice('#/'.length).split(','))];
  return keys.every((key) => KEY.test(key)) ? keys.slice(0, MOST_COMPARED) : [];
}
