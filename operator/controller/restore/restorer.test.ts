import { expect, it } from 'vitest';
import { ANNOTATIONS, RESTORE_LABEL } from '../../contract/names.ts';
import { needsRestoring } from './restorer.ts';

const CREATED = '2029-01-02T00:00:00Z';
const labels = { [RESTORE_LABEL]: 'restore' };

it.for([
  ['a new job', {}, undefined, false],
  ['a job with its own status', { labels }, { uid: 'own', startTime: '2029-01-01T00:00:00Z' }, false],
  ["an earlier release's job that has stayed in place", {}, { seed: 1, startTime: CREATED, archives: 3 }, false],
  ["an earlier release's job that was restored", {}, { seed: 1, startTime: '2029-01-01T00:00:00Z' }, true],
  ["a job with another object's status", {}, { uid: 'former' }, true],
  ['a job that was restored without its status', { labels }, undefined, true],
  ['a job that is being imported', { annotations: { [ANNOTATIONS.importing]: 'digest' } }, undefined, true],
  ['the same without its annotation', {}, { reason: 'Importing' }, true],
])('tells whether %s needs restoring', ([, metadata, status, expected]) => {
  expect(needsRestoring({ metadata: { uid: 'own', creationTimestamp: CREATED, ...metadata }, status })).toBe(expected);
});
