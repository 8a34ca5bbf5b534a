import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { attemptOutput, markerOf } from './worker-log.ts';

const say = (kind: string, id: string) =>
  `${markerOf('pod')}${JSON.stringify({ kind, id, startTime: 1, endTime: 2, exitCode: 0, result: '' })}\n`;

const LOG = `imports\n${say('started', '0-0')}loss=0${say('ended', '0-0')}${say('ended', '0-0')}${say('started', '1-0')}[parzen other] é loss=1\n`;

function outputOf(log: string, id: string, isLatest: boolean, size = 1000) {
  const bytes = Buffer.from(log);
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );
  return text(attemptOutput({ podName: 'pod', id, isLatest, open: async () => Readable.from(chunks) }));
}

it('gives each attempt its own output, wherever the stream is cut', async () => {
  for (let size = 1; size < 40; size++) {
    expect(await outputOf(LOG, '0-0', false, size)).toBe('loss=0');
    expect(await outputOf(LOG, '1-0', true, size)).toBe('[parzen other] é loss=1\n');
  }
});

it('tells whose output a rotated log begins with', async () => {
  const rotated = LOG.slice(LOG.indexOf('loss=0'));
  expect(await outputOf(rotated, '0-0', false)).toBe('loss=0');
  expect(await outputOf(rotated, '1-0', true)).not.toContain('loss=0');
  expect([await outputOf('loss=7\n', '7-0', true), await outputOf('loss=7\n', '6-0', false)]).toEqual(['loss=7\n', '']);
});

it('passes over a marker that no message follows, even on an endless line', async () => {
  const line = 'x'.repeat(100_000);
  expect(await outputOf(`${markerOf('pod')}${line}`, '0-0', true)).toBe(line);
});
