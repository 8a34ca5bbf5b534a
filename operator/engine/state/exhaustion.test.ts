import { expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { condition } from '../../../test/support/jobs.ts';

it.each([
  [4, 'a == b', 'SpaceExhausted', 'Every point'],
  [1e9, 'a == b && a % 500000000 == 1', 'NoPointFound', 'some may remain. To go on, loosen them'],
])('says only what it knows of ints up to %i with %s', async (max, constraint, reason, message) => {
  const space = ['a', 'b'].map((name) => ({ name, type: 'int', min: 1, max }));
  const engine = await EngineHarness.started({ space, spaceConstraints: [constraint], parallelism: 4 });
  await engine.finishEach(...engine.running.map(() => 1));
  expect(condition(engine.job, 'Complete')).toMatchObject({ reason, message: expect.stringContaining(message) });
});
