import { expect, it } from 'vitest';
import { learningSpec, runSchedule } from './schedule.ts';

/** PARZEN_SCHEDULES=50000 searches further. */
const seeds = Array.from({ length: Number(process.env.PARZEN_SCHEDULES ?? 1400) }, (_, seed) => seed);

it(
  'records each result and its usage once, keeps to budget and parallelism, and ends, under every schedule',
  { timeout: 0 },
  async () => {
    const outcomes = [];
    for (const seed of seeds) {
      const withSeed = (cause) => Promise.reject(new Error(`schedule ${seed}: ${cause.message}`, { cause }));
      outcomes.push(await runSchedule(seed).catch(withSeed));
    }
    // The schedules must really have had many faults, and must have reached every ending.
    for (const [kind, least] of Object.entries({
      crashes: 1000,
      faults: 2000,
      reruns: 300,
      reuses: 300,
      edits: 1000,
      archives: 30,
      savedFolders: 300,
      replacedWorkspaces: 200,
      exactUsages: 3000,
      cutUsages: 100,
    })) {
      expect(
        outcomes.reduce((sum, outcome) => sum + outcome[kind], 0),
        kind,
      ).toBeGreaterThan(least);
    }
    const nodeFaults = ['drain', 'preempt', 'reboot', 'partition', 'death', 'sickness', 'operator', 'worker'];
    expect(new Set(outcomes.flatMap((outcome) => outcome.nodeFaults))).toEqual(new Set(nodeFaults));
    const deeds = [
      'adoption',
      'preemption',
      'restart',
      ...['running', 'pods', 'all'].map((each) => `cleaning up ${each}`),
    ];
    expect(new Set(outcomes.flatMap((outcome) => outcome.deeds))).toEqual(new Set(deeds));
    const endings = [
      'MaxTrialsReached',
      'SpaceExhausted',
      'TargetReached',
      'NoProgress',
      'TimeoutReached',
      'NoSuccessfulTrial',
    ];
    expect(new Set(outcomes.map(({ reason }) => reason))).toEqual(new Set(endings));
  },
);

it(
  'gives each trial the values that it used, and learns from it once, under every schedule',
  { timeout: 0 },
  async () => {
    const outcomes = [];
    for (const seed of seeds.slice(0, seeds.length / 5)) {
      const withSeed = (cause) => Promise.reject(new Error(`schedule ${seed}: ${cause.message}`, { cause }));
      outcomes.push(await runSchedule(seed, undefined, learningSpec).catch(withSeed));
    }
    for (const [kind, least] of Object.entries({ crashes: 200, reruns: 50, reuses: 100, learned: 500 }))
      expect(
        outcomes.reduce((sum, outcome) => sum + outcome[kind], 0),
        kind,
      ).toBeGreaterThan(least);
  },
);

it('notices an operator that releases a pod before it records the result', async () => {
  const releaseFirst = (connection) => {
    const putStatus = connection.putStatus.bind(connection);
    connection.putStatus = async (job, status) => {
      const recording = status.trials.filter(({ state }) => state === 'Succeeded').map(({ number }) => String(number));
      for (const pod of connection.cachedPods('ns/sim')) {
        if (!recording.includes(pod.metadata.labels['parzen.dev/trial'])) continue;
        await connection.releasePod(pod);
        await connection.deletePods([pod]);
      }
      return putStatus(job, status);
    };
    return connection;
  };
  const all = async () => {
    for (const seed of seeds) await runSchedule(seed, releaseFirst);
  };
  await expect(all()).rejects.toThrow(/was lost|ran to its end once/);
});
