import { writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { sharedPath } from '../cluster/files.ts';
import { it } from '../cluster/harness.ts';
import { installRelease, upgradeFromRelease } from '../cluster/release.ts';
import { shellJob } from '../support/jobs.ts';
import { sharing } from './harness.ts';

const RELEASE = 'cdec9a1';

it('upgrades from the first release in the middle of a job, and loses nothing', async ({ ns, onTestFinished }) => {
  await installRelease(RELEASE, onTestFinished);

  // Trials 3 and 4 start under the release, and end after the upgrade. One reports in the file, and one in the log.
  const script = `[ $TRIAL_NUMBER -lt 3 ] || until [ -e /shared/go ]; do sleep 0.2; done
    if [ $((TRIAL_NUMBER % 2)) = 0 ]; then echo loss=$X; else echo $X >$TRIAL_RESULT; fi`;
  const seen = await ns.recordPods();
  await ns.apply(
    shellJob('job', script, {
      algorithm: 'auto',
      maxTrials: 8,
      parallelism: 2,
      trial: { template: { spec: sharing(ns.name) } },
    }),
  );
  const before = await ns.jobWhen('job', ({ status }) => status.counts.succeeded === 3 && status.counts.running === 2);

  await upgradeFromRelease();
  writeFileSync(sharedPath(ns.name, 'go'), '');
  const { trials } = (await ns.ended('job')).status;
  expect(trials.slice(0, 3)).toEqual(before.status.trials.slice(0, 3));
  expect(trials.map(({ metrics, attempt }) => [metrics.loss, attempt])).toEqual(
    trials.map(({ params }) => [params.x, undefined]),
  );
  expect([trials.length, seen.pods.size]).toEqual([8, 8]);
});
