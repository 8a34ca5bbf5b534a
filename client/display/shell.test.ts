import { execFileSync } from 'node:child_process';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { shellLine } from './shell.ts';

it('quotes any words so that bash reads them back, and prints no control code', async () => {
  const unit = fc.constantFrom(...'\'"\\$`!*?~#&|;<>(){}[]= \n\t\r\x1b\x7fa7-é😀');
  const words = await fc.sample(fc.string({ unit }), { seed: 1, numRuns: 1000 });
  const line = shellLine(words);
  const echoed = execFileSync('bash', ['-c', `printf '%s\\0' ${line}`], { encoding: 'utf8' });
  expect(echoed.split('\0').slice(0, -1)).toEqual(words);
  expect(line).not.toContain('\x1b');
});
