import { describe, expect, it, vi } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { LogReaders } from './log-readers.ts';

const pod = { metadata: { uid: 'pod' } };
const specWith = (fields = {}) => checkSpec({ space: [X], maxTrials: 1, trial: { image: 'i' }, ...fields }).value;

const BREAK = Symbol('the connection is reset');
const SILENCE = Symbol('nothing more arrives');
const EXIT = Symbol('the trial ends, and the operator asks for its result before the stream has ended');

/** Follows a trial through these streams, and returns what is made of its log once only `left` remains. */
async function logAfter(streams, left: string, spec = specWith()) {
  vi.useFakeTimers();
  let hasExited = false;
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  async function* play(parts, signal) {
    for (const part of parts) {
      if (part === BREAK) throw new Error('aborted');
      if (part === EXIT) hasExited = true;
      else if (part === SILENCE) await new Promise((_, reject) => signal.addEventListener('abort', reject));
      else yield Buffer.from(part);
      await pause(part === EXIT ? 2000 : 0);
      signal.throwIfAborted();
    }
  }
  const queue = [...streams];
  const openLog = async (_, { follow, signal }) => play(follow ? (queue.shift() ?? []) : [left], signal);
  const readers = new LogReaders({ now: Date.now, pause, openLog }, () => undefined);
  try {
    for (let log, step = 0; step < 1000; step++) {
      hasExited ||= queue.length === 0 && !streams.flat().includes(EXIT);
      log = readers.read(pod, hasExited ? 'whole' : spec.pruning ? 'follow' : 'keep', spec);
      readers.sweep();
      if (hasExited && log) return log;
      await vi.advanceTimersByTimeAsync(500);
    }
    throw new Error('the log was never handed over');
  } finally {
    readers.close();
    vi.useRealTimers();
  }
}

const valuesOf = (log) =>
  log === 'lost' ? log : Object.fromEntries([...log.readings].map(([metric, { value }]) => [metric, value]));

describe.each([
  ['without pruning', specWith()],
  ['with pruning', specWith({ pruning: { algorithm: 'median' } })],
])('a log that is rotated, %s', (_, spec) => {
  const flood = 'x'.repeat(40 * 2 ** 20);

  it.each([
    ['keeps a result that the stream saw', [['loss=9\nloss=0.2\n', EXIT]], '', { loss: 0.2 }],
    ['keeps it when more was printed afterwards', [['loss=0.2\nsaved\n', EXIT]], 'saved\n', { loss: 0.2 }],
    ['waits for a stream that is behind', [['loss=9\n', EXIT, 'loss=0.2']], '', { loss: 0.2 }],
    ['keeps it through a long silence', [['loss=0.2\n', SILENCE], [EXIT]], '', { loss: 0.2 }],
    [
      'keeps one that is seen again after a break',
      [
        ['loss=9\n', BREAK],
        ['loss=0.2\n', EXIT],
      ],
      '',
      { loss: 0.2 },
    ],
    ['prefers what is left of the log', [['loss=9\n', BREAK], [EXIT]], 'loss=0.2\n', { loss: 0.2 }],
    ['finds no result in a trial that printed none', [['done\n', EXIT]], '', {}],
    ['does not blame a break for a result that was never printed', [['done\n', BREAK], [EXIT]], 'done\n', {}],
    ['is lost if a later value may have been missed', [['loss=9\n', BREAK], [EXIT]], 'saved\n', 'lost'],
    ['is lost if the stream died unnoticed', [['loss=9\n', EXIT, SILENCE]], '', 'lost'],
    ['is lost if streams never last', [['loss=9\n'], ...Array(8).fill([])], '', 'lost'],
    ['is lost if it was emptied after a flood', [['start\n', EXIT, flood]], '', 'lost'],
  ])('%s', async (_, streams, left, expected) =>
    expect(valuesOf(await logAfter(streams, left, spec))).toEqual(expected),
  );
});

it('puts together metrics from before and after a rotation', async () => {
  const spec = specWith({ objectives: [{ metric: 'loss' }, { metric: 'size' }] });
  const log = await logAfter([['loss=0.2\nsize=1\n', EXIT]], 'size=3\n', spec);
  expect(valuesOf(log)).toEqual({ loss: 0.2, size: 3 });
});

it('keeps a best value that was rotated away', async () => {
  const spec = specWith({ objectives: [{ take: 'best' }] });
  expect(valuesOf(await logAfter([['loss=0.2\nloss=0.5\n', EXIT]], 'loss=0.5\n', spec))).toEqual({ loss: 0.2 });
});

it('follows no log while results come in the file', async () => {
  const followed = [];
  const cluster = {
    now: () => 0,
    pause: () => new Promise(setImmediate),
    openLog: ({ metadata }, { follow }) => new Promise(() => follow && followed.push(metadata.uid)),
  };
  const readers = new LogReaders(cluster, () => undefined);
  const read = (uid, need) => readers.read({ metadata: { uid } }, need, specWith());
  read('first', 'keep');
  readers.noteResultInFile();
  read('spared', 'keep');
  read('printed its result', 'whole');
  read('last', 'keep');
  await expect.poll(() => followed).toEqual(['first', 'last']);
  readers.close();
});
