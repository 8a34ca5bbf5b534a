import { setImmediate as turn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { settleEach } from './settle.ts';

it('acts on every item, a few at a time, before it throws the first failure', async () => {
  const done = [];
  let busy = 0;
  let busiest = 0;
  const act = async (item) => {
    busiest = Math.max(busiest, ++busy);
    await turn();
    busy--;
    if (item < 4) throw new Error(`refused ${item}`);
    done.push(item);
  };
  await expect(settleEach([0, 1, 2, 3, 4, 5, 6], 3, act)).rejects.toThrow('refused 0');
  expect(done).toEqual([4, 5, 6]);
  expect(busiest).toBe(3);
});
