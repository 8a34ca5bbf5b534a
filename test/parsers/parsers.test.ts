/** Command lines and config files, as the real Python libraries read them. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { it } from '../local/harness.ts';
import { shellJob } from '../support/jobs.ts';
import { manifest } from '../support/manifests.ts';

const here = (...parts: string[]) => join(import.meta.dirname, ...parts);
const venv = execFileSync(here('../../scripts/python-env.sh'), ['parsers', here('requirements.txt')], {
  encoding: 'utf8',
});
const python = (script: string) => [
  'sh',
  '-c',
  '"$0" "$@" && echo 1 >$TRIAL_RESULT',
  `${venv.trim()}/bin/python`,
  here('scripts', `with_${script}.py`),
];

/** Runs one trial for each point, and returns what the script printed in each. */
async function received(folder, script: string, points, flags, trial) {
  const distinct = (name) => [...new Map(points.map((point) => [JSON.stringify(point[name]), point[name]])).values()];
  const space = Object.keys(points[0]).map((name) => ({
    name,
    type: 'choice',
    values: distinct(name),
    flag: flags[name],
  }));
  const initialTrials = points.map((params) => ({ params }));
  const spec = { space, initialTrials, maxTrials: points.length, parallelism: 2 };
  const job = shellJob('parse', '', { ...spec, trial: { command: [...python(script), '$(params)'], ...trial } });
  const { status, stderr } = await folder.run(job);
  expect(status?.counts.succeeded, stderr).toBe(points.length);
  return points.map((_, number) => printed(folder, number));
}

function printed(folder, number: number) {
  const log = readFileSync(join(folder.path, `.parzen/parse/trials/${number}-0/log`), 'utf8');
  return JSON.parse(log.trimEnd().split('\n').at(-1));
}

const POINTS = [
  { bn: true, amp: false, sched: 'cosine', sizes: [64, -2e-7], shift: -2e-7, batch: -1.5e-9, text: '-a "b" =c' },
  { bn: false, amp: true, sched: null, sizes: [-1, 1e21], shift: 1e-8, batch: -3e21, text: '' },
];

it.for(['argparse', 'click', 'transformers'])('flagStyle argparse gives %s every value', async (script, { folder }) => {
  const flags = { amp: '--no-amp', batch: '-b' };
  expect(await received(folder, script, POINTS, flags, { flagStyle: 'argparse' })).toEqual(POINTS);
});

it('flagStyle argparse gives absl every value but a list, which absl wants as text', async ({ folder }) => {
  const points = POINTS.map(({ sizes, ...point }) => point);
  expect(await received(folder, 'absl', points, { amp: '--noamp', batch: '-b' }, { flagStyle: 'argparse' })).toEqual(
    points,
  );
});

it('flagStyle hydra gives Hydra every value', async ({ folder }) => {
  const texts = [
    'adam',
    'a b,c',
    "it's",
    'true',
    'NULL',
    '010',
    '1e3',
    '',
    'a\\',
    "a\\'b\\c",
    '${x}',
    '\\${x}\\\\',
    'é=[{',
    'a/b.c-d',
  ];
  const point = { ...Object.fromEntries(texts.map((text, i) => [`t${i}`, text])), ...POINTS[0], none: null };
  const nested = { ...point, list: texts, map: { 'a b': [1, 'x,y'], c: { d: null } } };
  const flags = Object.fromEntries([...Object.keys(nested), 'optim.lr'].map((name) => [name, `+${name}`]));
  const [config] = await received(folder, 'hydra', [{ ...nested, 'optim.lr': 1e-8 }], flags, { flagStyle: 'hydra' });
  expect(config).toEqual({ ...nested, optim: { lr: 1e-8 } });
});

it('argparse takes a negative number, and misses no flag, where flag and value are two arguments', async ({
  folder,
}) => {
  const space = [
    { name: 'shift', type: 'choice', values: [-2e-7] },
    { name: 'batch', type: 'int', min: 1, max: 1, when: { shift: [-2e-7] } },
    { name: 'opt', type: 'choice', values: ['adam', 'sgd'], weights: [1, 0] },
    { name: 'text', type: 'choice', values: ['momentum'], when: { opt: ['sgd'] } },
  ];
  const args = ['--text', '$(params.text)', '--shift', '$(params.shift)', '-b', '$(params.batch)'];
  await folder.run(shellJob('parse', '', { space, trial: { command: python('argparse'), args } }));
  expect(printed(folder, 0)).toMatchObject({ shift: -2e-7, batch: 1, text: null });
});

it('json, PyYAML and OmegaConf read the config file alike, with the types that were typed', async ({ folder }) => {
  await folder.run(
    manifest(
      {
        space: `[{ name: optim.eps, type: choice, values: [1e-8] }, { name: layers.1, type: int, min: 7, max: 7 },
          { name: new.share, type: float, min: 1, max: 1 }]`,
        trial: `{ command: ${JSON.stringify([...python('config'), '$(trial.config)', '$(params.optim.eps)'])},
          config: { optim: { eps: 0, decay: 1.0, big: 1e21 }, layers: [1, 2], texts: ['1e-8', 'no', "é😀\\x85\\t"], none: null } }`,
      },
      'parse',
    ),
  );
  const expected = String.raw`{"optim": {"eps": 1e-08, "decay": 1.0, "big": 1e+21}, "layers": [1, 7], "texts": ["1e-8", "no", "\u00e9\ud83d\ude00\u0085\t"], "none": null, "new": {"share": 1.0}}`;
  expect(printed(folder, 0)).toEqual([[expected, expected, expected], '1e-08']);
});

it.for([
  ['argparse', 'argparse'],
  ['click', 'argparse'],
  ['absl', 'argparse'],
  ['transformers', 'argparse'],
  ['hydra', 'hydra'],
  ['config', undefined],
])('init picks the style for a script with %s', async ([script, style], { folder }) => {
  await folder.parzen('init', folder.write('train.py', readFileSync(here('scripts', `with_${script}.py`))));
  expect(/^ +flagStyle: (\w+)/m.exec(readFileSync(join(folder.path, 'job.yaml'), 'utf8'))?.[1]).toBe(style);
  expect((await folder.parzen('validate', 'job.yaml')).stdout).toMatch(
    style === 'hydra' ? 'train.py lr=' : 'train.py --lr=',
  );
});
