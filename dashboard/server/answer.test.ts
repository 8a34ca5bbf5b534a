import { expect, it } from 'vitest';
import { json } from './answer.ts';

it.for([0, 1, 200, 201, 400, 1001])('writes the JSON of an object with a list of %i items', (length) => {
  const trials = Array.from({ length }, (_, number) => ({ number, text: '[",]' }));
  for (const data of [{ absent: undefined, job: { a: [1] }, none: [], trials, last: null }, trials])
    expect([...json(data).body].join('')).toBe(JSON.stringify(data));
});
