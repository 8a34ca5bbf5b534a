import { expect, it } from 'vitest';
import { trialSeconds } from './values.ts';

it('counts only the time in which one of the folds ran', () => {
  const at = (seconds: number) => new Date(seconds * 1000).toISOString();
  const span = (start: number, end: number) => ({ startTime: at(start), endTime: at(end) });
  const folds = [span(0, 4), span(50, 53), span(1, 5), { endTime: at(53) }];
  expect([trialSeconds({ ...span(0, 53), folds }), trialSeconds(span(2, 9))]).toEqual([8, 7]);
});
