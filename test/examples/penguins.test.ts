import { expect } from 'vitest';
import { it } from '../local/harness.ts';
import { openExample } from './harness.ts';

it("runs Hyperopt's notebook, and brings the best model back", async ({ folder }) => {
  const example = await openExample(folder, 'penguins');
  const check = '[len(trials), min(trials.losses()), list(model.predict(x.iloc[[0, 200, 300]]))]';
  const { value, printed } = await example.notebook('hyperopt.ipynb', 10, check);
  expect(value).toEqual([10, expect.toSatisfy((loss) => loss < 0.1), ['Adelie', 'Gentoo', 'Chinstrap']]);
  expect(printed).toContain('10/10');
});
