import { expect, it, vi } from 'vitest';
import { ArchiveCache } from './archive-cache.ts';

const reader = () => vi.fn(async (number: number) => [{ number }]);
const numbers = (count: number) => Array.from({ length: count }, (_, number) => ({ number }));

it('reads each archive once, however many readers come together, and gives each the archives it asked for', async () => {
  const cache = new ArchiveCache();
  const read = reader();
  const counts = [20, 3, 21];
  expect(await Promise.all(counts.map((count) => cache.trialsOf('a', count, read)))).toEqual(counts.map(numbers));
  expect(read).toHaveBeenCalledTimes(21);
});

it("keeps one reader's error from the next, which reads for itself", async () => {
  const cache = new ArchiveCache();
  const refused = cache.trialsOf('a', 2, () => Promise.reject(new Error('expired')));
  const allowed = cache.trialsOf('a', 2, reader());
  await expect(refused).rejects.toThrow('expired');
  expect(await allowed).toEqual(numbers(2));
});

it('drops the job that was used longest ago once it is full, but keeps one job of any size', async () => {
  const cache = new ArchiveCache(40);
  const readsFor = async (uid: string, count = 1) => {
    const read = reader();
    await cache.trialsOf(uid, count, read);
    return read.mock.calls.length;
  };
  const reads = [];
  for (const uid of 'abacab') reads.push(await readsFor(uid));
  expect(reads).toEqual([1, 1, 0, 1, 0, 1]);
  expect([await readsFor('large', 30), await readsFor('large', 30), await readsFor('b')]).toEqual([30, 0, 1]);
});
