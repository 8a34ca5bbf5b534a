import { expect, it } from 'vitest';
import { specSchema } from '../../operator/api/spec/spec.ts';
import { shellJob } from '../../test/support/jobs.ts';
import { ProgressView } from './progress.ts';

it('counts each of the trials that end in one write of the status', () => {
  const lines = [];
  const view = new ProgressView({ write: (text) => lines.push(text) });
  const spec = specSchema.parse(shellJob('job', 'true').spec);
  const trials = [15, 16].map((number) => ({ number, state: 'Succeeded', params: { x: 0 }, metrics: { loss: 1 } }));
  view.update({ spec, status: { trials, progress: '17/20' } }, undefined);
  expect(lines.map((line) => line.split(' ')[0])).toEqual(['[16/20]', '[17/20]']);
});
