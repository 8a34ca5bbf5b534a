/** The lesson and the recipe that need only a cluster. Their budgets are cut. */
import { beforeAll, expect } from 'vitest';
import { INDEX_VARIABLES, it, servePackages } from '../cluster/files.ts';
import { followIn, prepare, torchEdits } from './on-cluster.ts';

let torchBin: string;

beforeAll(async () => {
  torchBin = await prepare();
});

it('lesson 3: a script and a function run as pods', async ({ ns, folder, onTestFinished }) => {
  onTestFinished(await servePackages());
  const stock = `image="local/python:latest", image_pull_policy="Never", env=${JSON.stringify(INDEX_VARIABLES)}`;
  const edits = {
    'image: python:3.11-slim': 'imagePullPolicy: Never\n    image: local/python:latest',
    'maxTrials: 40': 'maxTrials: 6',
    '-n default': `-n ${ns.name}`,
    'Cluster(': `Cluster(${stock}, `,
  };
  const printed = await followIn(ns, folder, 'docs/lessons/3-cluster.md', { edits, after: 'docs/lessons/2-script.md' });
  expect(printed).toMatch(/No resources found.*line +Succeeded +6\/6.*10 succeeded.*} 0\.9\d+\n.*12 trials/s);
  expect(await ns.kubectl('get', 'tj', '-o', 'name')).toBe('');
});

it('PyTorch: the job runs on a laptop and on a cluster, and gives its checkpoint', async ({ ns, folder }) => {
  const edits = { ...(await torchEdits(ns)), 'maxTrials: 16': 'maxTrials: 2', '-n default': `-n ${ns.name}` };
  const printed = await followIn(ns, folder, 'docs/recipes/pytorch.md', { edits, bin: torchBin });
  expect(printed.match(/Saved 1 file of trial \d in model/g)).toHaveLength(2);
  expect((await ns.job('checkpoints')).status.trials.map(({ curve }) => curve.length)).toEqual([20, 20]);
});
