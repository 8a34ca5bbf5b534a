/** Exports, imports and resubmissions, by a user who has only the `edit` role. */
import { buffer } from 'node:stream/consumers';
import { expect } from 'vitest';
import { exportBytes } from '../../client/export/export-file.ts';
import { largeExport } from '../support/exports.ts';
import { Folder } from '../local/harness.ts';
import { condition, shellJob, until } from '../support/jobs.ts';
import { it as inNamespace } from './harness.ts';

const it = inNamespace.extend({
  cli: async ({ ns }, use) => {
    const folder = new Folder();
    const config = folder.write('.kubeconfig', await ns.editorConfig());
    const parzen = (...args: string[]) => folder.parzen(...args, '--kubeconfig', config);
    const submit = (job: object, ...flags: string[]) => parzen('submit', folder.write('job.yaml', job), ...flags);
    const trials = async (name: string) => JSON.parse((await parzen('watch', name, '-o', 'json')).stdout).status.trials;
    await use({ folder, parzen, submit, trials });
    folder.remove();
  },
});

const job = (spec = {}, script = 'echo "loss=$X"') => shellJob('job', script, spec);

it.concurrent('a job goes from a laptop to a cluster and back, and its search goes on in each', async ({ ns, cli }) => {
  const { folder } = cli;
  await folder.run(job({ trial: { image: undefined } }));
  await folder.parzen('add', 'job', 'x=0.5', '--result', '7');
  const local = await folder.run(job({ maxTrials: 2, trial: { image: undefined } }));
  await folder.parzen('export', 'job');
  const imported = await cli.parzen('import', 'job.jsonl.gz');
  expect(imported, imported.stderr).toMatchObject({ code: 0, stdout: expect.stringContaining('It is suspended') });
  expect((await ns.job('job')).status).toMatchObject({ phase: 'Succeeded', trials: local.status.trials });
  expect((await cli.parzen('import', 'job.jsonl.gz')).stderr).toContain('has a job named job: add --name');

  const submitted = await cli.submit(job({ maxTrials: 3 }), '--watch');
  expect(submitted.code, submitted.stderr).toBe(0);
  const trials = await cli.trials('job');
  expect(trials).toMatchObject([
    ...local.status.trials,
    { state: 'Succeeded', generation: local.job.metadata.generation + 1 },
  ]);

  await cli.parzen('export', 'job');
  await folder.parzen('import', 'job.jsonl.gz', '--state-dir', 'back');
  const back = await folder.run(job({ maxTrials: 4 }), { flags: ['--state-dir', 'back'] });
  expect(back.status.trials).toMatchObject([...trials, { state: 'Succeeded' }]);
});

it.concurrent('an import that is cut short runs nothing, and the same command completes it', async ({ ns, cli }) => {
  const exported = largeExport('job', 4000);
  exported.status.usage = { seconds: 4000, cpuSeconds: 8000, gpuSeconds: 0 };
  cli.folder.write('file', await buffer(exportBytes(exported)));
  await ns.kubectl('create', 'quota', 'archives', '--hard=count/trialarchives.parzen.dev=2');
  await until(() => ns.kubectl('get', 'quota', 'archives', '-o', 'jsonpath={.status.used}'));
  expect((await cli.parzen('import', 'file')).stderr).toMatch(/exceeded quota.*\njob stays on hold/);
  expect(condition(await ns.job('job'), 'Blocked').reason).toBe('Importing');
  expect((await cli.submit(job())).stderr).toContain('job is unchanged. Its import has not ended');
  expect([await ns.pods(), (await ns.archives()).length]).toEqual([[], 2]);

  await ns.kubectl('delete', 'quota', 'archives');
  const again = await cli.parzen('import', 'file');
  expect(again.code, again.stderr).toBe(0);
  const trials = await cli.trials('job');
  expect(trials.slice(0, -1)).toEqual(exported.status.trials);
  expect(trials.at(-1)).toMatchObject({ number: 4000, state: 'Succeeded', generation: 3 });
  const { best, usage } = (await ns.job('job')).status;
  expect([best.number, usage.cpuSeconds]).toEqual([0, 8000]);
  expect(await ns.counter('trial_seconds')).toBeCloseTo(usage.seconds - 4000);
});

it.concurrent('new code for an ended job says that nothing ran, and --fresh runs it', async ({ ns, cli }) => {
  await cli.submit(job({}, 'echo loss=1'), '--watch');
  const edited = job({}, 'echo loss=2');
  const { code, stderr } = await cli.submit(edited, '--watch');
  expect([code, stderr]).toEqual([0, expect.stringMatching(/Nothing ran: .* before this change.* add --fresh\.\n$/)]);
  expect((await cli.submit(edited)).stderr).toContain('Nothing ran');

  const refused = await cli.submit({ ...edited, metadata: { name: 'job', labels: { a: 'no label' } } }, '--fresh');
  expect([refused.code, (await ns.job('job')).status.best.value]).toEqual([2, 1]);
  const fresh = await cli.submit(job({ seed: 5 }, 'echo loss=2'), '--fresh', '--watch', '-o', 'name');
  expect([fresh.stdout, (await ns.job('job')).status.best.value]).toEqual(['job\n', 2]);
  await cli.parzen('import', /Its results are in (\S+),/.exec(fresh.stderr)[1], '--name', 'earlier');
  expect((await ns.job('earlier')).status).toMatchObject({ phase: 'Succeeded', best: { value: 1 } });
  expect((await cli.submit(job({ seed: 5, maxTrials: 2 }))).stderr).not.toContain('Nothing ran');
});
