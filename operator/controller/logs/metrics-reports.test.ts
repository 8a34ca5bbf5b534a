import { expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { reportLine } from '../../contract/metrics-report.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { curveDigest } from '../../engine/state/log.ts';
import { LogReaders } from './log-readers.ts';

const spec = checkSpec({ space: [X], maxTrials: 1, trial: { image: 'i', metricsFile: '/m/m.csv' } }).value;
const END = Date.parse('2030-01-01T00:00:00Z');
const pod = {
  metadata: { uid: 'pod', annotations: { 'parzen.dev/container': 'trial' } },
  status: {
    initContainerStatuses: [{ name: 'parzen-metrics' }],
    containerStatuses: [{ name: 'trial', state: { terminated: { finishedAt: new Date(END).toISOString() } } }],
  },
};

const report = (value: number, endedAt?: number | 'last', step = 1) =>
  reportLine({ digest: { ...curveDigest([[step, 7]]), readings: new Map([['loss', { value }]]) }, endedAt });

/** Each opening of the reports gets the next answer, and the last for ever. The trial's own log has another loss. */
async function read(need: string, ...answers) {
  let time = 0;
  async function* stream({ container }) {
    for (const part of container ? (answers.length > 1 ? answers.shift() : answers[0]) : ['loss=99']) {
      if (part instanceof Error) throw part;
      yield Buffer.from(part);
    }
  }
  const cluster = {
    now: () => time,
    pause: (ms) => new Promise((resolve) => setImmediate(resolve, (time += ms))),
    openLog: async (_, query) => stream(query),
  };
  const readers = new LogReaders(cluster, () => undefined);
  const isSettled = (log) => (need === 'follow' ? log.curve[0]?.[0] === 3 : log);
  await expect.poll(() => isSettled(readers.read(pod, need, spec))).toBeTruthy();
  const log = readers.read(pod, need, spec);
  readers.close();
  return log;
}

it.each([
  ['the last report', [[report(1), report(2, END - 1), 'a warning\n', report(3, 'last')]]],
  ['a report from after the end, while another container runs on', [[report(2, END + 999), report(3, END + 1000)]]],
  [
    'a stream that is opened again',
    [[report(2), report(2, 'last').slice(0, -9), new Error('aborted')], [...report(3, 'last')]],
  ],
])("takes the result from %s, and only the tail from the trial's log", async (_, answers) => {
  expect(await read('whole', ...answers)).toMatchObject({
    readings: new Map([['loss', { value: 3 }]]),
    tail: 'loss=99',
  });
});

it('keeps a value that is not finite', async () => {
  expect((await read('whole', [report(-Infinity, 'last')])).readings.get('loss')).toEqual({ value: -Infinity });
});

it('takes no result from a reader that was killed before its last report, but keeps its curve', async () => {
  expect(await read('whole', [report(2, END - 1)])).toBe('lost');
  expect(await read('tail', [report(2, END - 1)])).toEqual({ ...curveDigest([[1, 7]]), tail: 'loss=99' });
});

it('follows the curve across a broken stream', async () => {
  const answers = [[report(1, undefined, 2), new Error('aborted')], [report(1, undefined, 3)], [report(1)]];
  expect((await read('follow', ...answers)).curve).toEqual([[3, 7]]);
});
