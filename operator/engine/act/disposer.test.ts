import { setImmediate as turn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Disposer } from './disposer.ts';

const ENDED = { kind: 'exited', exitCode: 0 };

function disposals(first: number, count: number, progress: object = ENDED) {
  return Array.from({ length: count }, (_, i) => ({
    attempt: { id: { trial: first + i, attempt: 0 }, progress },
    keep: undefined,
  }));
}

/** Each disposal lasts until the test ends it. */
function slowBackend() {
  const calls = [];
  const dispose = (batch) => new Promise((resolve, reject) => calls.push({ batch, resolve, reject }));
  return { calls, clock: { now: () => 0 }, runner: { dispose } };
}

async function isPending(promise: Promise<unknown>) {
  return Promise.race([promise.then(() => false), turn(true)]);
}

it('has four routine batches under way before a step must wait', async () => {
  const disposer = new Disposer();
  const backend = slowBackend();
  for (const first of [0, 50, 100, 150]) await disposer.sweep(disposals(first, 50), false, backend);
  const fifth = disposer.sweep(disposals(200, 50), false, backend);
  expect(await isPending(fifth)).toBe(true);
  expect(backend.calls).toHaveLength(4);

  backend.calls[2].resolve();
  expect(await fifth).toEqual({ hasSwept: true, hasMore: false });
  expect(backend.calls).toHaveLength(5);
});

it('waits for an attempt that it stops, and leaves a few ended ones for later', async () => {
  const disposer = new Disposer();
  const backend = slowBackend();
  const running = disposals(9, 1, { kind: 'running' });
  const sweep = disposer.sweep([...disposals(0, 3), ...running], false, backend);
  expect(await isPending(sweep)).toBe(true);
  expect(backend.calls.map(({ batch }) => batch)).toEqual([running]);
  backend.calls[0].resolve();
  await sweep;
});

it('reports a batch that failed between steps, and then sends it again', async () => {
  const disposer = new Disposer();
  const backend = slowBackend();
  await disposer.sweep(disposals(0, 50), false, backend);
  backend.calls[0].reject(new Error('the server is away'));
  await turn();

  await expect(disposer.sweep(disposals(0, 100), false, backend)).rejects.toThrow('the server is away');
  await disposer.sweep(disposals(0, 100), false, backend);
  expect(backend.calls.map(({ batch }) => batch.length)).toEqual([50, 100]);
});
