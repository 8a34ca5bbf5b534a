import { expect, it } from 'vitest';
import { failureOf } from './file-containers.ts';

it.each([
  [{ exitCode: 137, reason: 'OOMKilled' }, 'mirror ran out of memory'],
  [{ exitCode: 137, reason: 'Error' }, 'raise terminationGracePeriodSeconds'],
  [{ exitCode: 1, message: 'the workspace is full\n' }, 'the workspace is full'],
  [{ exitCode: 2 }, 'mirror exited with code 2'],
])('explains a container for files that ended with %j', (terminated, text) => {
  expect(failureOf({ name: 'mirror', state: { terminated } }).message).toContain(text);
});
