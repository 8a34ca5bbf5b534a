import { expect, it } from 'vitest';
import { editSince, rangesInWords } from './edits.ts';

const commands = [
  { since: 2, isPresent: true },
  { since: 4, isPresent: false },
  { since: 5, isPresent: true },
];
const history = { generation: 6, commands };
const run = (generation) => ({ generation, startTime: '2026-01-01T00:00:00Z' });

it('knows which generations had another command, even if the edit was undone', () => {
  const edits = [1, 2, 3, 4, 5, 6].map((generation) => editSince(history, run(generation)));
  expect(edits).toEqual(['unknown', undefined, undefined, 'changed', undefined, undefined]);
});

it('counts every fold, and no trial that never ran', () => {
  expect(editSince(history, { ...run(5), folds: [run(4), run(5)] })).toBe('changed');
  expect(editSince(history, { generation: 4 })).toBeUndefined();
});

it('writes numbers as ranges', () => {
  expect(rangesInWords([0, 1, 2, 5, 7, 8])).toBe('0 to 2, 5, 7 to 8');
  expect(rangesInWords([0, 2, 4], 2)).toBe('0, 2 and others');
});
