import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { FolderMirror } from './mirror.ts';
import { Remote } from './remote.ts';
import { fileServer } from './server.ts';
import { Store } from './store.ts';
import { filesUnder } from './tree.ts';

const NAME = '7/fold-1';

async function workspace(isPeer = () => true) {
  const root = mkdtempSync(join(tmpdir(), 'parzen-mirror-'));
  const store = new Store(join(root, 'volume'));
  const server = fileServer(store, isPeer).listen(0, '127.0.0.1');
  onTestFinished(() => {
    server.close().closeAllConnections();
    rmSync(root, { recursive: true });
  });
  await once(server, 'listening');
  const { port } = server.address();
  const remote = new Remote(() => ({ host: '127.0.0.1', port }));
  const stored = store.folder(NAME);
  return {
    port,
    remote,
    mirrorOn: (node: string, attempt: number, hasPeers = false) =>
      new FolderMirror(remote, join(root, node), { name: NAME, attempt, hasPeers }),
    on: (node: string, path = '') => join(root, node, NAME, path),
    saved: () => Object.fromEntries(filesUnder(stored).map((path) => [path, readFileSync(join(stored, path), 'utf8')])),
  };
}

it('carries a folder to a rerun, and keeps it from a stranger, an earlier attempt and a restarted mirror', async () => {
  let isPeer = true;
  const { port, remote, mirrorOn, on, saved } = await workspace(() => isPeer);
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
  expect(saved()).toEqual({ model: 'rerun', 'é &/new': 'é &/new' });

  for (const [route, body] of [
    ['/file', 'x'],
    ['/removed', '["../../x"]'],
  ])
    await expect(remote.call(route, { name: '7', path: '../../x' }, () => [body])).rejects.toThrow('not a plain path');
  isPeer = false;
  expect((await fetch(`http://127.0.0.1:${port}/folder?name=7`)).status).toBe(403);
});

it("lets the pods of one trial save side by side, and never puts back another's old checkpoint", async () => {
  const { mirrorOn, on, saved } = await workspace();
  await mirrorOn('a', 0, true).restore();
  for (const path of ['model', 'spent']) writeFileSync(on('a', path), 'old');
  await mirrorOn('a', 0, true).save();
  await mirrorOn('b', 0, true).restore();
  expect(filesUnder(on('b'))).toEqual(['model', 'spent']);

  writeFileSync(on('a', 'model'), 'newer');
  rmSync(on('a', 'spent'));
  writeFileSync(on('b', 'shard'), 'b');
  for (const node of ['a', 'b', 'a']) await mirrorOn(node, 0, true).save();
  expect(saved()).toEqual({ model: 'newer', shard: 'b' });
});
