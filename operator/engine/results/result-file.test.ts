import { expect, it } from 'vitest';
import { parseResultFile } from './result-file.ts';

const cut = (text: string) => parseResultFile(text, ['loss'], text.length);

it('keeps the whole entries of a result that was cut, and never half a number', () => {
  const readings = new Map([
    ['loss', { value: 0.25 }],
    ['a,"b', { value: -1e-7 }],
  ]);
  expect(cut('{"loss": 0.25,\n "a,\\"b": -1e-07, "c": 12')).toEqual({ kind: 'readings', readings });
  expect(cut('{"loss": 0.25, "status": "ok", "note": "cut he').kind).toBe('readings');
  expect(cut('{"status": "fail", "error": "cut he').kind).toBe('failure');
});

it.each([
  '{"a": 1, "loss": 0.2',
  '{"loss": 0, "error": "Traceback',
  '{"a": {"loss": 1, "b": 2',
  '0.123',
  ''.padEnd(9, '{'),
])('names the limit, and guesses nothing, for %s', (text) =>
  expect(cut(text)).toMatchObject({
    kind: 'malformed',
    message: expect.stringContaining(`cut at ${text.length} bytes`),
  }),
);
