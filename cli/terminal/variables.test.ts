import { expect, it } from 'vitest';
import { shellVariables } from './variables.ts';

it('refuses two parameters that would share a variable', () => {
  const space = ['a.b', 'a-b'].map((name) => ({ name, type: 'int' }));
  expect(() => shellVariables(space, { 'a.b': 1, 'a-b': 2 })).toThrow('a.b and a-b would both be PARAM_A_B');
});

it('refuses a name that no variable can have', () => {
  expect(() => shellVariables([{ name: '層', type: 'int' }], { 層: 1 })).toThrow("層 cannot name a shell's variable");
});
