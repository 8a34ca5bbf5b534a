/** Parameters whose names are not ASCII. */
import { expect } from 'vitest';
import { it } from './harness.ts';

const PROGRAM = `
const { readFileSync, writeFileSync } = require('node:fs');
const [config, ...flags] = process.argv.slice(2);
console.log(flags.join(' '), JSON.stringify(JSON.parse(readFileSync(config))));
writeFileSync(process.env.TRIAL_RESULT, String(JSON.parse(process.env.TRIAL_PARAMS)['学習率']));
`;

function jobWith(args: string[]) {
  const space = [
    { name: '学習率', type: 'int', min: 1, max: 2 },
    { name: 'मॉडल.गति', type: 'choice', values: ['a'], when: { 学習率: [2] } },
  ];
  const trial = { command: [process.execPath, 'train.cjs', '$(trial.config)', ...args] };
  const spec = { space, algorithm: 'grid', maxTrials: 2, trial };
  return { apiVersion: 'parzen.dev/v1', kind: 'TuningJob', metadata: { name: 'names' }, spec };
}

it('reach the trial, the tables and parzen add as they were written', async ({ folder }) => {
  folder.write('train.cjs', PROGRAM);
  const { status } = await folder.run(jobWith(['$(params)', '--गति', '$(params.मॉडल.गति)']));
  expect(status.best.params).toEqual({ 学習率: 1 });
  const logs = await Promise.all(['0', '1'].map((trial) => folder.parzen('logs', 'names', trial)));
  expect(logs.map(({ stdout }) => stdout)).toEqual([
    '--学習率=1 {"学習率":1}\n',
    '--学習率=2 --मॉडल.गति=a --गति a {"学習率":2,"मॉडल":{"गति":"a"}}\n',
  ]);
  await folder.parzen('add', 'names', '学習率=1', '--result', '0.5');
  const { stdout } = await folder.parzen('trials', 'names', '-o', 'csv');
  expect(stdout).toMatch(/^number,state,metrics.loss,params.学習率,params.मॉडल.गति,.*\n2,Succeeded,0.5,1,,/);
});

it("are known in another tool's placeholder", async ({ folder }) => {
  const { stderr } = await folder.parzen('validate', folder.write('job.yaml', jobWith(['{{ 学習率 }}'])));
  expect(stderr).toContain('$(params.学習率)');
});
