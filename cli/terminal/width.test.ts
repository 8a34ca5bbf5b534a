import { expect, it } from 'vitest';
import { alignedLines } from './table.ts';
import { cutToWidth, widthOf } from './width.ts';

it.each([
  ['rate', 4],
  ['学習率', 6],
  ['학습률', 6],
  ['학습률'.normalize('NFD'), 6],
  ['ﾚｰﾄ', 3],
  ['de\u0301lai', 5],
  ['𠮷', 2],
])('gives %s %i columns', (text, width) => expect(widthOf(text)).toBe(width));

it('cuts between characters', () => {
  expect([cutToWidth('𠮷学習率', 6), cutToWidth('abcdefg', 6), cutToWidth('学習率', 6)]).toEqual([
    '𠮷学…',
    'abcde…',
    '学習率',
  ]);
});

it('aligns a table by columns', () => {
  expect(
    alignedLines([
      ['学習率', 'b'],
      ['0.1', '2'],
    ]),
  ).toEqual(['学習率   b', '0.1      2']);
});
