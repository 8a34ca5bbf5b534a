/** The other ways to install, and what an earlier version stored. */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { JOBS } from '../../operator/contract/names.ts';
import { pathOf } from '../../operator/kube/resource.ts';
import { PARZEN } from '../local/harness.ts';
import { shellJob } from '../support/jobs.ts';
import { api, exec, helmUpgrade, it, kubectl } from './harness.ts';

it('opens a stored job with archives whole, and goes on with it', async ({ ns }) => {
  const [{ spec, status }, ...archives] = JSON.parse(
    readFileSync('test/fixtures/v1/job-with-archives.json', 'utf8'),
  ).items;
  await ns.apply({ ...shellJob('stored', ''), spec: { ...spec, suspend: true } });
  const job = await ns.jobWhen('stored', (each) => each.status.phase === 'Suspended');
  for (const [sequence, archive] of archives.entries())
    await ns.apply({ ...archive, metadata: { name: `${job.metadata.uid}-${sequence}` } }, '--server-side');
  await api.send({
    method: 'PUT',
    path: pathOf(JOBS, ns.name, 'stored', 'status'),
    query: { fieldValidation: 'Strict' },
    body: { ...job, status },
  });
  await ns.edit('stored', { suspend: false, maxTrials: spec.maxTrials + 1 });
  expect((await ns.ended('stored')).status.progress).toBe(`${spec.maxTrials + 1}/${spec.maxTrials + 1}`);
  const stored = [...archives.flatMap(({ trials }) => trials), ...status.trials];
  const read = JSON.parse(await exec(process.execPath, [PARZEN, 'trials', 'stored', '-n', ns.name, '-o', 'json']));
  expect(read.map(({ number }) => number).sort((a, b) => a - b)).toEqual([...Array(stored.length + 1).keys()]);
});

it('renders for the Kubernetes that an older Helm assumes, and refuses a real one that is too old', async () => {
  const render = (...flags: string[]) => exec('helm', ['template', 'charts/parzen', '--kube-version=1.32.0', ...flags]);
  expect(await render()).toContain('kind: Deployment');
  await expect(render('--api-versions=apps/v1/Deployment')).rejects.toThrow('needs Kubernetes 1.33');
});

it('installs from a rendered manifest with kubectl alone, under another name, and from the packaged chart', async ({
  ns,
  onTestFinished,
}) => {
  const folder = mkdtempSync(join(tmpdir(), 'parzen-chart-'));
  onTestFinished(async () => {
    rmSync(folder, { recursive: true });
    await helmUpgrade();
  }, 240_000);
  const expectTunes = async (name: string) => {
    await ns.apply(shellJob(name, 'echo loss=1'));
    expect((await ns.ended(name, 120)).status.best.value).toBe(1);
  };
  await exec('helm', ['uninstall', 'parzen', '-n', 'parzen', '--wait']);

  const installAs = (name: string) =>
    exec('helm', ['install', name, 'charts/parzen', '-n', ns.name, '--set=image.tag=dev', '--wait']);
  await installAs('other');
  await expectTunes('other');
  await exec('helm', ['uninstall', 'other', '-n', ns.name, '--no-hooks', '--wait']);
  const digest = await kubectl(
    'get',
    'crd',
    'tuningjobs.parzen.dev',
    '-o',
    'jsonpath={.metadata.annotations.parzen\\.dev/digest}',
  );
  const mark = (value: string) =>
    kubectl(
      'annotate',
      '--overwrite',
      '--field-manager=helm',
      'crd',
      'tuningjobs.parzen.dev',
      `parzen.dev/digest=${value}`,
    );
  await mark('older');
  await expect(installAs('other')).rejects.toThrow('meta.helm.sh/release-name=other');
  await mark(digest);

  const rendered = await exec('helm', ['template', 'plain', 'charts/parzen', '-n', ns.name, '--set', 'image.tag=dev']);
  await ns.apply(rendered);
  await ns.kubectl('wait', 'job/plain-parzen-uninstall', '--for=condition=Complete', '--timeout=2m');
  expect(await ns.kubectl('logs', 'job/plain-parzen-uninstall')).toContain('still installed');
  await expectTunes('rendered');
  await kubectl(
    'delete',
    'clusterroles,clusterrolebindings,deployments',
    '-A',
    '-l',
    'app.kubernetes.io/instance=plain',
    '--cascade=foreground',
  );

  const archive = (await exec('helm', ['package', 'charts/parzen', '-d', folder])).trim().split(' ').at(-1);
  await exec('helm', ['install', 'parzen', archive, '-n', 'parzen', '--set', 'image.tag=dev', '--wait']);
  await expectTunes('packaged');
});
