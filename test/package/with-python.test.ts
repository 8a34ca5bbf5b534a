/** What needs Python: the starter manifest, and the hand-over to pandas. */
import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { it } from '../local/harness.ts';
import { shellJob } from '../support/jobs.ts';

it('runs the manifest that init writes', async ({ folder }) => {
  await folder.parzen('init');
  expect((await folder.parzen('run', 'job.yaml')).stdout).toContain('30 succeeded');
});

it('writes CSV and JSON that pandas reads right', async ({ folder }) => {
  const values = ['a "b",\nc é', '=1+1'];
  const space = [
    { name: 'text', type: 'choice', values },
    { name: 'x', type: 'float', min: 0, max: 1, when: { text: [values[0]] } },
  ];
  const initialTrials = [{ params: { text: values[0], x: 0.1 + 0.2 } }, { params: { text: values[1] } }];
  await folder.run(shellJob('job', 'echo loss=-$TRIAL_NUMBER.5', { space, initialTrials, maxTrials: 2 }));
  for (const format of ['csv', 'json'])
    folder.write(format, (await folder.parzen('trials', 'job', '-o', format, '--sort-by=number')).stdout);
  const venv = execFileSync('scripts/python-env.sh', ['pandas', 'test/package/requirements.txt'], {
    encoding: 'utf8',
  }).trim();
  const program = `import json, pandas
for frame in pandas.read_csv("csv"), pandas.read_json("json", precise_float=True):
    print(json.dumps([list(frame["params.text"]), list(frame["params.x"].dropna()), list(frame["metrics.loss"])]))`;
  const printed = execFileSync(`${venv}/bin/python`, ['-c', program], { cwd: folder.path, encoding: 'utf8' });
  expect(
    printed
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    [[values[0], "'=1+1"], [0.1 + 0.2], [-0.5, -1.5]],
    [values, [0.1 + 0.2], [-0.5, -1.5]],
  ]);
});
