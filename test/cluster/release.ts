/** Puts an earlier release of the operator on the cluster, built from the repository's history. */
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { until } from '../support/jobs.ts';
import { exec, helmUpgrade, kubectl, leaderPod } from './harness.ts';

/** Returns a function that runs that release's `parzen` command. This checkout is installed again after the test. */
export async function installRelease(commit: string, onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), 'parzen-release-'));
  onTestFinished(async () => {
    rmSync(folder, { recursive: true });
    await helmUpgrade();
  }, 240_000);
  await exec('git', ['archive', '--output', join(folder, 'source.tar'), commit]);
  await exec('tar', ['-xf', join(folder, 'source.tar'), '-C', folder]);
  await exec('env', [
    `BUILD_CONTEXT=${folder}`,
    'test/kubernetes/images.sh',
    'localhost/parzen:released',
    'Dockerfile',
  ]);
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  await exec('helm', ['uninstall', 'parzen', '-n', 'parzen', '--wait']);
  await kubectl('delete', '-f', 'crds');
  await exec('helm', [
    'install',
    'parzen',
    join(folder, 'charts/parzen'),
    '-n',
    'parzen',
    '--set=image.tag=released',
    '--wait',
  ]);
  // The uninstalled operator had no right left to give up its lease, so that must expire first.
  await until(async () => (await leaderPod()).spec.containers[0].image.endsWith(':released'));
  return (...args: string[]) => exec(process.execPath, [join(folder, 'cli/main.ts'), ...args]);
}

/** Upgrades to this checkout as people do it, with the release's values. */
export async function upgradeFromRelease() {
  await exec('helm', [
    'upgrade',
    'parzen',
    'charts/parzen',
    '-n',
    'parzen',
    '--reuse-values',
    '--set=image.tag=dev',
    '--wait',
  ]);
  await until(async () => (await leaderPod()).spec.containers[0].image.endsWith(':dev'));
}
