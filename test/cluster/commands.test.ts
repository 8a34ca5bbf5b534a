import { expect } from 'vitest';
import { Folder } from '../local/harness.ts';
import { HANG, shellJob, until } from '../support/jobs.ts';
import { it as inNamespace, kubectl } from './harness.ts';

/** `parzen` runs in the test's namespace, and `submit` applies a manifest there. */
const it = inNamespace.extend({
  cli: async ({ ns }, use) => {
    const folder = new Folder();
    const start = (...args: string[]) => folder.start([...args, '-n', ns.name]);
    const submit = (job: object, ...flags: string[]) => start('submit', folder.write('job.yaml', job), ...flags);
    await use({ folder, start, submit, parzen: (...args: string[]) => start(...args).done });
    folder.remove();
  },
});

it.concurrent('the reading commands and the dashboard see archived trials', async ({ ns, cli }) => {
  // Values this long fill the status well before the job ends.
  const space = [
    { name: 'x', type: 'float', min: 0, max: 1 },
    { name: 'padding', type: 'choice', values: ['p'.repeat(20_000)] },
  ];
  const job = shellJob('large', 'echo "loss=$TRIAL_NUMBER"', {
    space,
    maxTrials: 12,
    parallelism: 4,
    trial: { keepPods: 'all' },
  });
  const { code, stdout, stderr } = await cli.submit(job, '--watch', '-o', 'json').done;
  const numbers = (trials) => trials.map(({ number }) => number);
  const all = [...Array(12).keys()];
  expect([code, numbers(JSON.parse(stdout).status.trials)]).toEqual([0, all]);
  expect(stderr).toContain(`large created in namespace ${ns.name} of context `);
  await ns.jobWhen('large', ({ status }) => status.archives && !numbers(status.trials).includes(0));

  expect(numbers(JSON.parse((await cli.parzen('trials', 'large', '-o', 'json')).stdout))).toEqual(all);
  expect((await cli.parzen('best', 'large', '-o', 'args')).stdout).toMatch(/^--x=0\.\d+ --padding=p+\n$/);
  expect((await cli.parzen('logs', 'large', 'best')).stdout).toBe('loss=0\n');
  expect((await cli.parzen('report', 'large', '-o', '-')).stdout).toContain('"0":[{"text":"loss=0"');

  const dashboard = cli.start('dashboard', '--port', '0');
  const address = (await until(() => dashboard.output.stdout)).trim();
  const get = async (path: string) => (await fetch(`${address}api/jobs${path}`)).json();
  expect((await get('')).jobs).toMatchObject([{ name: 'large', phase: 'Succeeded' }]);
  expect(numbers((await get(`/${ns.name}/large`)).trials)).toEqual(all);
});

it.concurrent("the dashboard reaches an earlier attempt's log, and says when a log is cut", async ({ ns, cli }) => {
  const job = shellJob('again', 'seq 600; hostname; exit 1', { trial: { retries: 1, keepPods: 'all' } });
  await cli.submit(job, '--watch').done;
  const dashboard = cli.start('dashboard', '--port', '0');
  const logs = `${(await until(() => dashboard.output.stdout)).trim()}api/jobs/${ns.name}/again/logs/0`;
  for (const [query, attempt] of [
    ['', 1],
    ['?attempt=0', 0],
  ]) {
    const [{ text, note }] = await (await fetch(logs + query)).json();
    expect([text, note]).toEqual([
      expect.stringMatching(`^102\n[^]*-0-${attempt}$`),
      expect.stringContaining('left out'),
    ]);
  }
});

it.concurrent('a failed job exits 1, and its log outlives its pod', async ({ ns, cli }) => {
  const job = shellJob('broken', 'echo no module named torch; exit 3', { trial: { keepPods: 'none' } });
  expect(await cli.submit(job, '--watch').done).toMatchObject({ code: 1, stdout: expect.stringContaining('Failed') });
  await ns.noPods();
  const { stdout, stderr } = await cli.parzen('logs', 'broken', '0');
  expect([stdout, stderr]).toEqual(['no module named torch\n', expect.stringContaining('only its last lines')]);
});

it.concurrent('extend, suspend and resume steer a job', async ({ ns, cli }) => {
  const job = shellJob('steered', 'echo loss=1', { timeout: '30m' });
  expect((await cli.submit(job, '--watch').done).code).toBe(0);
  expect((await cli.submit(job).done).stdout).toContain('steered unchanged');
  await cli.parzen('suspend', 'steered');
  const { stdout } = await cli.parzen('extend', 'steered', '--trials', '1', '--time', '1h');
  expect(stdout).toContain('maxTrials: 2 and timeout: 1h30m. It is suspended');
  const watch = cli.start('watch', 'steered');
  await until(() => watch.output.stderr.includes('Suspended'));
  expect((await ns.job('steered')).status.counts.succeeded).toBe(1);
  await cli.parzen('resume', 'steered');
  expect(await watch.done).toMatchObject({ code: 0, stdout: expect.stringContaining('2 succeeded') });
});

it.concurrent('watch names what blocks a job, and notices its deletion', async ({ ns, cli }) => {
  const resources = { requests: { cpu: '4000' } };
  const watch = cli.submit(shellJob('greedy', HANG, { trial: { resources } }), '--watch');
  await until(() => /Blocked \(Unschedulable\): .*Insufficient cpu/.test(watch.output.stderr));
  expect((await cli.parzen('logs', 'greedy', '0')).stderr).toContain('trial 0 has not started yet');
  await ns.kubectl('delete', 'tuningjob', 'greedy');
  expect(await watch.done).toMatchObject({ code: 1, stderr: expect.stringContaining('greedy was deleted') });
});

it.concurrent('watch sees the end of a job that is deleted at once, and null survives submit', async ({ cli }) => {
  // The null lies outside this space.
  const space = [{ name: 'depth', type: 'int', min: 3, max: 5 }];
  const spec = { space, initialTrials: [{ params: { depth: null } }], patience: null, ttlSecondsAfterFinished: 0 };
  const { code, stdout } = await cli.submit(shellJob('brief', 'sleep 1; echo loss=1', spec), '-w', '-ojson').done;
  const { spec: stored, status } = JSON.parse(stdout);
  expect([code, stored.initialTrials, status.best.params]).toEqual([0, spec.initialTrials, { depth: null }]);
  expect(status.conditions).toContainEqual(expect.objectContaining({ type: 'OutsideSpace', status: 'True' }));
});

it.concurrent(
  'retries a broken job, steers single trials, widens the space, lists and deletes',
  async ({ ns, cli }) => {
    const space = (max: number) => [{ name: 'n', type: 'int', min: 1, max }];
    const job = (script: string, max = 2) =>
      shellJob('job', script, { algorithm: 'grid', space: space(max), maxTrials: 9 });
    const settled = (progress: string) =>
      ns.jobWhen('job', ({ status }) => status.completionTime && status.progress === progress);
    await cli.submit(job('pyton train.py')).done;
    expect((await ns.ended('job')).status).toMatchObject({ reason: 'BrokenScript', counts: { failed: 1 } });
    await cli.submit(job('pyton train.py')).done;
    await ns.jobWhen('job', ({ status }) => status.completionTime && status.counts.failed === 2);

    const script = '[ $TRIAL_NUMBER = 2 ] && sleep 600; echo loss=$TRIAL_NUMBER';
    await cli.submit(job(script)).done;
    await ns.jobWhen('job', ({ status }) => status.counts.running === 1);
    expect(await cli.parzen('stop', 'job', '2')).toMatchObject({ code: 0 });
    await settled('2/2');
    await Promise.all([cli.parzen('add', 'job', 'n=1', '--result', '0.5'), cli.parzen('rerun', 'job', '3')]);
    await settled('4/4');
    await cli.submit(job(script, 3)).done;
    const { status } = await settled('5/5');
    expect(status).toMatchObject({ best: { value: 0.5 }, counts: { failed: 2, pruned: 1, succeeded: 4 } });
    expect(status.trials.at(-1).params).toEqual({ n: 3 });

    expect((await cli.parzen('list')).stdout).toMatch(/\njob +Succeeded +5\/5 +loss=0.5 /);
    expect(await cli.parzen('delete', 'job')).toMatchObject({ code: 0 });
    expect(await ns.kubectl('get', 'tj', '-o', 'name')).toBe('');
  },
);

it.concurrent('no job, no permission and a forbidden edit each get one line', async ({ ns, cli }) => {
  const refusal = (cause: string) => ({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(`^parzen: .*${cause}.*\n$`),
  });
  expect(await cli.parzen('trials', 'absent')).toEqual(refusal(`no job "absent" in namespace ${ns.name}`));

  await cli.submit(shellJob('fixed', 'echo loss=1', { seed: 1 })).done;
  await ns.ended('fixed');
  expect(await cli.submit(shellJob('fixed', 'true', { seed: 2 })).done).toEqual(
    refusal('spec.seed.*cannot be changed'),
  );

  const config = JSON.parse(await kubectl('config', 'view', '--minify', '--flatten', '-o', 'json'));
  config.users[0].user = { token: (await ns.kubectl('create', 'token', 'default')).trim() };
  const denied = await cli.parzen('best', 'fixed', '--kubeconfig', cli.folder.write('config', config));
  expect(denied).toEqual(refusal('no permission: .* cannot get resource "tuningjobs"'));
});
