import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { FolderMirror } from './mirror.ts';
import { Remote } from './remote.ts';
import { fileServer } from './server.ts';
import { Store } from './store.ts';
import { filesUnder } from './tree.ts';

it('carries a folder to a rerun, and keeps it from a stranger, an earlier attempt and a restarted mirror', async ({
  onTestFinished,
}) => {
  const root = mkdtempSync(join(tmpdir(), 'parzen-mirror-'));
  const store = new Store(join(root, 'volume'));
  let isPeer = true;
  const server = fileServer(store, () => isPeer).listen(0, '127.0.0.1');
  onTestFinished(() => {
    server.close().closeAllConnections();
    rmSync(root, { recursive: true });
  });
  await once(server, 'listening');
  const { port } = server.address();
  const remote = new Remote(() => ({ host: '127.0.0.1', port }));
  const mirrorOn = (node: string, attempt: number) =>
    new FolderMirror(remote, join(root, node), { name: '7/fold-1', attempt });
  const on = (node: string, path = '') => join(root, node, '7/fold-1', path);

  const first = mirrorOn('a', 0);
  await first.restore();
  mkdirSync(on('a', 'é &'));
  for (const path of ['old', 'é &/new']) writeFileSync(on('a', path), path);
  await first.save();
  rmSync(on('a', 'old'));
  await first.save();
  const second = mirrorOn('b', 1);
  await second.restore();
  expect(filesUnder(on('b'))).toEqual(['é &/new']);

  writeFileSync(on('b', 'model'), 'rerun');
  renameSync(on('b'), `${on('b')}.done`);
  await second.save();
  writeFileSync(on('a', 'model'), 'late');
  await first.save();
  const restarted = mirrorOn('b', 1);
  await restarted.restore();
  await restarted.save();
  expect(readFileSync(join(store.folder('7/fold-1'), 'model'), 'utf8')).toBe('rerun');

  await expect(remote.call('/file', { name: '7', path: '../../x' }, () => ['x'])).rejects.toThrow('not a plain path');
  isPeer = false;
  expect((await fetch(`http://127.0.0.1:${port}/folder?name=7`)).status).toBe(403);
});
