import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { INITIAL_STATUS } from '../../operator/api/status/status.ts';
import { shellJob } from './jobs.ts';

/** An exported job with many results that never ran, and with a budget of one more. Trial 0 is the best. */
export function largeExport(name: string, count: number, spec = {}) {
  const time = (seconds: number) => new Date(Date.UTC(2020, 0, 1, 0, 0, seconds)).toISOString();
  const trials = Array.from({ length: count }, (_, number) => {
    const x = (number * 0.618033988749895) % 1;
    const times = { createTime: time(number), startTime: time(number), endTime: time(number + 1) };
    return { number, state: 'Succeeded', params: { x }, metrics: { loss: x }, generation: 3, ...times };
  });
  const written = shellJob(name, 'echo "loss=$X"', { maxTrials: count + 1, ...spec }).spec;
  const counts = { ...INITIAL_STATUS.counts, succeeded: count };
  const status = {
    ...INITIAL_STATUS,
    observedGeneration: 3,
    phase: 'Running',
    seed: 1,
    startTime: time(0),
    counts,
    trials,
  };
  return { from: 'cluster', metadata: { name, generation: 3 }, spec: checkSpec(written).value, status };
}
