import { expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { ApiError } from '../../kube/transport.ts';
import { LogReaders } from './log-readers.ts';

const spec = checkSpec({ space: [X], maxTrials: 1, trial: { image: 'i' } }).value;
const pod = { metadata: { uid: 'pod' } };

/** Each opening of the log gets the next answer, and the last for ever. A pause moves the clock. */
function readersOver(...answers) {
  let time = 0;
  const cluster = {
    now: () => time,
    pause: (ms) => new Promise((resolve) => setImmediate(resolve, (time += ms))),
    openLog: async () => stream(),
  };
  async function* stream() {
    for (const part of [answers.length > 1 ? answers.shift() : answers[0]].flat()) {
      if (part instanceof Error) throw part;
      yield Buffer.from(part);
    }
  }
  return new LogReaders(cluster, () => undefined);
}

const settled = async (readers: LogReaders, need: string) => {
  await expect.poll(() => readers.read(pod, need, spec), { timeout: 20_000 }).toBeDefined();
  return readers.read(pod, need, spec);
};

it('never takes a result from a log that broke off', async () => {
  const readers = readersOver(['loss=9\n', new Error('aborted')], new ApiError(500, 'no kubelet'), 'loss=9\nloss=0.2');
  expect((await settled(readers, 'whole')).readings.get('loss')).toEqual({ value: 0.2 });
});

it('outwaits an API server that is away, however long', async () => {
  const refused = Object.assign(new Error('refused'), { code: 'ECONNREFUSED' });
  expect((await settled(readersOver(...Array(200).fill(refused), 'loss=1'), 'whole')).tail).toBe('loss=1');
});

it.each([
  ['is gone', new ApiError(404, 'gone')],
  ['stays out of reach', new ApiError(500, 'no route to the kubelet')],
  ['was collected', 'unable to retrieve container logs for containerd://abc'],
])('gives up on a log that %s', async (_, answer) => expect(await settled(readersOver(answer), 'whole')).toBe('lost'));

it('follows a curve across a broken stream', async () => {
  const readers = readersOver(['step=1 loss=3\nstep=2 lo', new Error('aborted')], 'step=1 loss=3\nstep=2 loss=2\n');
  await expect
    .poll(() => readers.read(pod, 'follow', { ...spec, pruning: { algorithm: 'median' } }).curve)
    .toEqual([
      [1, 3],
      [2, 2],
    ]);
  readers.close();
});

it('hands over logs together if they arrive together, and does not wait long for a slow one', async () => {
  const logs = new Map();
  const pauses = [];
  const cluster = {
    pause: () => new Promise((resolve) => pauses.push(resolve)),
    openLog: ({ metadata }) => new Promise((resolve) => logs.set(metadata.uid, resolve)),
  };
  const readers = new LogReaders(cluster, () => undefined);
  const ready = (...uids) => uids.filter((uid) => readers.read({ metadata: { uid } }, 'whole', spec));
  const arrive = (uid) => logs.get(uid)([Buffer.from('loss=1')]);

  ready('a', 'b');
  arrive('a');
  await expect.poll(() => pauses).toHaveLength(1);
  expect(ready('a', 'b')).toEqual([]);
  arrive('b');
  await expect.poll(() => ready('a', 'b')).toEqual(['a', 'b']);

  ready('c', 'slow');
  arrive('c');
  await expect.poll(() => pauses).toHaveLength(2);
  pauses[1]();
  await expect.poll(() => ready('c', 'slow')).toEqual(['c']);
  arrive('slow');
});
