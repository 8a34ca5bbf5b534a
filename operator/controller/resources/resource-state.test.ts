import { expect, it } from 'vitest';
import { profileOf } from '../../api/trial/resource/presets.ts';
import { stateOf } from './resource-state.ts';

it.each([
  ['SUSPENDING', 'queued'],
  ['SUSPENDED', 'queued'],
  ['RESUMING', 'queued'],
  ['SUBMITTED', 'active'],
  ['SUBMISSION_FAILED', 'active'],
  ['COMPLETED', 'succeeded'],
  ['FAILED', 'failed'],
])('a SparkApplication that is %s counts as %s', (state, phase) => {
  const profile = profileOf({ resource: { apiVersion: 'sparkoperator.k8s.io/v1beta2', kind: 'SparkApplication' } });
  expect(stateOf({ metadata: {}, status: { applicationState: { state } } }, profile).phase).toBe(phase);
});
