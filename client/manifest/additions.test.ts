import { expect, it } from 'vitest';
import { shellJob } from '../../test/support/jobs.ts';
import { keepingStoredAdditions } from './additions.ts';
import { parseDocuments } from './documents.ts';
import { outsideWarnings, parseManifest } from './jobs.ts';

const entries = (values: number[]) => values.map((x) => ({ params: { x } }));
const manifest = (values: number[]) => {
  const job = shellJob('job', 'echo loss=1', { maxTrials: 1, steering: { add: entries(values) } });
  return parseManifest(parseDocuments(JSON.stringify(job), 'job.yaml')[0]);
};

it.each([
  [[0.1, 0.2], [0.3, 0.1, 0.2], [0.1, 0.2, 0.3], 0],
  [[0.1, 0.2], [0.1], [0.1, 0.2], 0],
  [[0.1], [0.1, 0.1], [0.1, 0.1], 0],
  [[0.1, 0.2], [0.1, 0.3], [0.1, 0.2, 0.3], 1],
])('a job with %j and a manifest with %j give %j, with %i warnings', (stored, written, expected, count) => {
  const warnings = [];
  const { spec, value } = keepingStoredAdditions(manifest(written), manifest(stored), (line) => warnings.push(line));
  expect([spec.steering.add, value.spec.steering.add]).toEqual([entries(expected), entries(expected)]);
  expect(warnings).toHaveLength(count);
});

it('refuses more entries than a job can hold', () => {
  const full = manifest(Array(1000).fill(0.1));
  expect(() => keepingStoredAdditions(manifest([0.2]), full, () => 0)).toThrow('would be 1001 entries');
});

it('names steering.add for a value of it that lies outside the space', () =>
  expect(outsideWarnings(manifest([70]))).toEqual([expect.stringContaining('spec.steering.add: A given value')]));
