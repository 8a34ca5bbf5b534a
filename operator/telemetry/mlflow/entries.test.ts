import { expect, it } from 'vitest';
import { parentEntry, trialEntry } from './entries.ts';

it('gives each parameter a key of its own that MLflow allows', () => {
  // The last two differ only in a combining mark, which MLflow refuses.
  const params = { 学習率: 1, कि: 2, की: 3 };
  const spec = { space: Object.keys(params).map((name) => ({ name, type: 'int' })), objectives: [{ metric: 'loss' }] };
  const trial = { number: 0, state: 'Succeeded', params, metrics: { loss: 1 } };
  const logged = trialEntry('0', trial, spec).data({}).params;
  const { tags } = parentEntry({ spec, status: { best: trial } }).data({});
  expect(logged[0]).toEqual({ key: '学習率', value: '1' });
  for (const pairs of [logged, tags.filter(({ key }) => key.startsWith('best.'))]) {
    expect([...new Map(pairs.map(({ key, value }) => [key, value])).values()]).toEqual(['1', '2', '3']);
    for (const { key } of pairs) expect(key).toMatch(/^[\p{L}\p{N}_.-]+$/u);
  }
});
