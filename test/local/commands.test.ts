import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { parse } from 'yaml';
import { HANG, shellJob, until } from '../support/jobs.ts';
import { Folder, it } from './harness.ts';

const AWKWARD_TEXT = `it's $(touch pwned) "a b"\n\`x\`;*`;
const VALUES = [AWKWARD_TEXT, '=1+1', '@a,b', -2, null, 'no', [64, 32]];

describe('on a finished run', () => {
  const folder = new Folder();
  const stdout = async (...args: string[]) => (await folder.parzen(...args)).stdout;

  beforeAll(async () => {
    const space = [
      { name: 'kind', type: 'choice', values: VALUES },
      { name: 'model.rate', type: 'float', min: 0, max: 9, when: { kind: [AWKWARD_TEXT] } },
    ];
    const initialTrials = VALUES.map((kind, i) => ({ params: { kind, ...(i === 0 && { 'model.rate': 1 }) } }));
    const script = 'echo "trial $TRIAL_NUMBER"; [ $TRIAL_NUMBER != 1 ] && echo "score=$((10 - TRIAL_NUMBER))"';
    const objectives = [{ metric: 'score', direction: 'maximize' }];
    await folder.run(shellJob('mix', script, { space, initialTrials, objectives, maxTrials: VALUES.length }));
  });
  afterAll(() => folder.remove());

  it('trials lists the best first, a line each, with no colour in a pipe', async () => {
    const lines = (await stdout('trials', 'mix')).trimEnd().split('\n');
    expect(lines.map((line) => line.split(/ +/)[0])).toEqual(['TRIAL', '0', '2', '3', '4', '5', '6', '1']);
    expect(lines[1]).toMatch(/^0 +Succeeded +10 .* 1\.0 .* best$/);
    expect(lines[7]).toMatch(/^1 +Failed +- +=1\+1 +- .*NonZeroExit$/);
  });

  it('trials sorts by a column, with the trials that lack it last', async () => {
    const numbers = async (...flags) =>
      JSON.parse(await stdout('trials', 'mix', '-ojson', ...flags)).map((t) => t.number);
    expect(await numbers('--sort-by', 'score')).toEqual([6, 5, 4, 3, 2, 0, 1]);
    expect(await numbers('--sort-by', 'number', '--reverse', '--limit', '2')).toEqual([6, 5]);
  });

  it('CSV keeps formulas as text, and numbers as numbers', async () => {
    const csv = await stdout('trials', 'mix', '-o', 'csv', '--sort-by', 'number');
    for (const cells of [
      `,10,"${AWKWARD_TEXT.replaceAll('"', '""')}",1.0,`,
      ",,'=1+1,,",
      `,"'@a,b",`,
      ',7,-2,',
      ',"[64,32]",',
    ]) {
      expect(csv).toContain(cells);
    }
  });

  it('JSON and YAML 1.1 carry the exact values', async () => {
    const [json, yaml] = await Promise.all(
      ['json', 'yaml'].map((o) => stdout('trials', 'mix', '-o', o, '--sort-by=number')),
    );
    expect(JSON.parse(json).map((row) => row['params.kind'])).toEqual(VALUES);
    expect(parse(yaml, { version: '1.1' })).toEqual(JSON.parse(json));
    expect(json).toContain('"params.model.rate":1.0');
    expect(yaml).toContain('params.model.rate: 1.0');
  });

  it('best survives a shell as arguments and as variables', async () => {
    const sh = (script) => execFileSync('sh', ['-c', script], { cwd: folder.path, encoding: 'utf8' });
    expect(sh(`printf '%s|' ${await stdout('best', 'mix', '-o', 'args')}`)).toBe(
      `--kind=${AWKWARD_TEXT}|--model.rate=1.0|`,
    );
    const variables = await stdout('best', 'mix', '-o', 'env');
    expect(sh(`${variables}printf '%s|' "$PARAM_KIND" "$PARAM_MODEL_RATE"`)).toBe(`${AWKWARD_TEXT}|1.0|`);
    expect(existsSync(join(folder.path, 'pwned'))).toBe(false);
    expect(JSON.parse(await stdout('best', 'mix', '-o', 'json'))).toMatchObject({ number: 0, value: 10 });
  });

  it('logs prints a trial by number, or the best', async () => {
    expect(await stdout('logs', 'mix', '1')).toBe('trial 1\n');
    expect(await stdout('logs', 'mix', 'best', '--state-dir', '.parzen')).toBe('trial 0\nscore=10\n');
  });

  it('report holds the logs unless told not to, and never the command', async () => {
    expect(await stdout('report', 'mix')).toContain('mix.html');
    const html = readFileSync(join(folder.path, 'mix.html'), 'utf8');
    expect(html).toContain('trial 0\\nscore=10');
    expect(html).toContain('Apache ECharts');
    expect(html).not.toContain('TRIAL_NUMBER');
    expect(await stdout('report', 'mix', '--no-logs', '-o', '-')).not.toMatch(/score=10|"logTail"/);
  });

  it.each([
    ['logs mix 99', 'mix has no trial 99: its trials are 0 to 6'],
    ['logs mix ../1', 'a trial is a number'],
    ['logs mix 0 --fold 1', 'this trial has no folds'],
    ['trials mix --sort-by scor', 'did you mean "score"?'],
    ['trials mix --limit 0', 'a whole number from 1'],
    ['best mixx --state-dir .parzen', 'no job "mixx" in .parzen; did you mean "mix"?'],
    ['best mix --state-dir .parzen --context prod', 'cannot be used with'],
    ['report mix -o nowhere/a.html', 'its folder does not exist'],
    ['suspend mix', 'mix is a local run in .parzen: press Ctrl-C'],
    ['resume mix', 'repeat its parzen run command'],
    ['extend mix --trials 3', 'set maxTrials: 10 in its manifest'],
    ['extend mix --time 1h', 'mix has no timeout'],
    ['extend mix --time soon', '--time must be a duration'],
    ['extend mix', 'say what to add'],
  ])('%s is refused in one line', async (command, cause) => {
    const { code, stdout, stderr } = await folder.parzen(...command.split(' '));
    expect({ code, stdout, lines: stderr.trimEnd().split('\n') }).toEqual({
      code: 2,
      stdout: '',
      lines: [expect.stringContaining(cause)],
    });
  });
});

it('init writes a manifest that validates, and overwrites nothing', async ({ folder }) => {
  await folder.parzen('init', 'My Model.yaml');
  const { stdout } = await folder.parzen('validate', 'My Model.yaml');
  expect(stdout).toMatch(/^my-model is valid.* --lr=[\d.e-]+ --layers=\d --optimizer=/s);
  expect(await folder.parzen('init', 'My Model.yaml')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('exists'),
  });
});

it('submit asks for the image that a cluster needs', async ({ folder }) => {
  const file = folder.write('job.yaml', shellJob('bare', 'true', { trial: { image: undefined } }));
  const { code, stderr } = await folder.parzen('submit', file);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/job.yaml:\d+: spec.trial: a pod needs an image/)]);
});

it('watch and logs -f follow a live run to its end', async ({ folder }) => {
  const script = 'echo begun; until [ -e go ]; do sleep 0.05; done; echo loss=0.5';
  const run = folder.start(['run', folder.write('job.yaml', shellJob('live', script))]);
  await until(() => existsSync(join(folder.path, '.parzen/live/trials/0-0/log')));
  const watch = folder.start(['watch', 'live', '-o', 'json']);
  const logs = folder.start(['logs', 'live', '0', '-f']);
  await until(() => /0\/1 · 1 in flight.*\n {2}trial 0 \w+ for/.test(watch.output.stderr) && logs.output.stdout);
  folder.write('go', '');
  const { code, stdout, stderr } = await watch.done;
  expect([code, JSON.parse(stdout).status.best.value]).toEqual([0, 0.5]);
  expect(stderr).toContain('trial 0: loss=0.5');
  expect(await logs.done).toMatchObject({ code: 0, stdout: 'begun\nloss=0.5\n' });
  await run.done;
});

it('a failed job makes watch and best exit 1', async ({ folder }) => {
  await folder.run(shellJob('broken', 'exit 3'));
  expect(await folder.parzen('watch', 'broken')).toMatchObject({ code: 1, stdout: expect.stringContaining('Failed') });
  expect(await folder.parzen('best', 'broken', '-o', 'args')).toMatchObject({ code: 1, stdout: '' });
});

it('a killed run shows as interrupted', async ({ folder }) => {
  const run = folder.start(['run', folder.write('job.yaml', shellJob('killed', HANG))]);
  await until(() => existsSync(join(folder.path, '.parzen/killed/trials/0-0/log')));
  run.child.kill('SIGKILL');
  expect(await folder.parzen('watch', 'killed')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('killed: Interrupted'),
  });
  expect((await folder.parzen('trials', 'killed')).stdout).toMatch(/^0 +Stopped .*Interrupted$/m);
});

it('namesakes in two namespaces are told apart', async ({ folder }) => {
  for (const [index, namespace] of ['red', 'blue'].entries()) {
    await folder.run({ ...shellJob('twin', `echo loss=${index}`), metadata: { name: 'twin', namespace } });
  }
  expect((await folder.parzen('best', 'twin')).stderr).toContain('-n blue or -n red');
  expect((await folder.parzen('-n', 'blue', 'best', 'twin', '--state-dir', '.parzen')).stdout).toContain('loss=1');
});

it("every command's help has examples", async ({ folder }) => {
  const { stdout } = await folder.parzen('--help');
  const names = [...stdout.matchAll(/^ {2}(?!help|parzen)([a-z]+) /gm)].map(([, name]) => name);
  expect(names).toContain('dashboard');
  for (const name of names) expect((await folder.parzen(name, '--help')).stdout).toContain('Examples:\n');
});
