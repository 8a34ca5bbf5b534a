/** Runs the Python package's own tests of `on=`, against the cluster and a package index beside it. */
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { INDEX_VARIABLES, offerClaim, pythonWithParzen, servePackages } from './files.ts';
import { exec, isOwnCluster, Namespace } from './harness.ts';

describe.skipIf(!isOwnCluster)('Python (needs cluster.sh, for its stock image)', () => {
  let ns: Namespace;
  let stopServing: () => void;
  beforeAll(async () => {
    [ns, stopServing] = await Promise.all([new Namespace().create(), servePackages()]);
    await offerClaim(ns, 'ReadWriteOnce');
  });
  afterAll(() => {
    stopServing();
    return ns.delete();
  });

  it('passes test_cluster.py', async () => {
    const settings = `PARZEN_TEST_CLUSTER=${JSON.stringify({ namespace: ns.name, env: INDEX_VARIABLES })}`;
    const pytest = [
      await pythonWithParzen(),
      '-m',
      'pytest',
      '-q',
      '-n',
      '2',
      '-p',
      'no:cacheprovider',
      'test/cluster/python',
    ];
    // Its report goes to stderr, which a failure shows.
    await expect(exec('env', [settings, 'sh', '-c', '"$@" >&2', 'sh', ...pytest])).resolves.toBe('');
  });
});
