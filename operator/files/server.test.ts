import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { describeFolder, FOLDER, TestWorkspace } from '../../test/support/workspace.ts';
import { unpack } from './archive.ts';
import { ending, piece } from './save-format.ts';
import { Store } from './store.ts';
import { TokenSigner } from './tokens.ts';

const it = test.extend<{ workspace: TestWorkspace }>({
  // eslint-disable-next-line no-empty-pattern -- vitest reads a fixture's dependencies from this pattern
  workspace: async ({}, use) => {
    const workspace = await new TestWorkspace().start();
    await use(workspace);
    workspace.remove();
  },
});

const ATTRIBUTES = { mode: 0o644, uid: process.getuid(), gid: process.getgid(), mtimeMs: 1000 };
const file = (path: string, more = {}) => ({ ...ATTRIBUTES, kind: 'file', path, part: 0, ...more });
const link = (path: string, target: string) => ({ ...ATTRIBUTES, kind: 'link', path, target });

function saveOf(list: object, content = 'x') {
  const whole = { writer: 'w', sequence: 1, removed: [], written: [], ...list };
  return Buffer.concat([piece(0, Buffer.from(content)), ending(whole)]);
}

function call(
  { port }: TestWorkspace,
  route: string,
  query: object,
  { token, body }: Record<string, string | Buffer> = {},
) {
  const url = `http://127.0.0.1:${port}${route}?${new URLSearchParams(query)}`;
  return fetch(url, { method: body ? 'PUT' : 'GET', body, headers: token ? { 'parzen-token': token } : {} });
}

describe('an attempt', () => {
  const own = { name: FOLDER, attempt: 0 };

  it('is known by its token, which opens no other folder, attempt or job', async ({ workspace }) => {
    const token = workspace.signer.tokenFor(own);
    const body = saveOf({ written: [file('model')] });
    for (const [folder, given] of [
      [{ ...own, name: '8' }, token],
      [{ ...own, name: '7' }, token],
      [{ ...own, attempt: 1 }, token],
      [own, new TokenSigner().tokenFor(own)],
      [own, `${workspace.signer.key}.AAAA`],
      [own, undefined],
    ]) {
      expect((await call(workspace, '/save', folder, { token: given, body })).status).toBe(403);
      for (const route of ['/folder', '/upload'])
        expect((await call(workspace, route, folder, { token: given })).status).toBe(403);
    }
    expect(fs.existsSync(workspace.volume)).toBe(false);
    expect((await call(workspace, '/save', own, { token, body })).status).toBe(204);
    expect(workspace.saved()).toEqual({ model: '644 x' });
  });

  it.for([
    { written: [file('../fold-0/model')] },
    { written: [file('/etc/model')] },
    { written: [file('model', { base: { path: '../fold-0/model', size: 1, mtimeMs: 1000 } })] },
    { written: [file('model', { part: '../x' })] },
    { written: [file('model', { mode: 0o4755 })] },
    { written: [link('out', '..')] },
    { written: [link('out', '/etc')] },
    { written: [link('here', '.'), link('out', 'here/..')] },
    { removed: ['../fold-0'] },
  ])('cannot save %j', async (list, { workspace }) => {
    await expect(workspace.remote(0).save(Readable.from([saveOf(list)]))).rejects.toThrow('the save is refused');
    expect(fs.existsSync(join(workspace.volume, 'trials'))).toBe(false);
  });

  it('cannot write or remove through a link', async ({ workspace }) => {
    const other = join(workspace.volume, 'trials', '8');
    for (const folder of [workspace.stored, other]) fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(join(other, 'model'), 'theirs');
    for (const name of ['a', 'b']) fs.symlinkSync(other, join(workspace.stored, name));
    const before = describeFolder(other);
    await workspace.remote(0).save(Readable.from([saveOf({ written: [file('a/model')], removed: ['b/model'] })]));
    expect(describeFolder(other)).toEqual(before);
    expect(new Store(workspace.volume).folder(`${FOLDER}/b`)).toBeUndefined();
  });

  it('cannot undo a save with an earlier one that arrives late, or with half of one', async ({ workspace }) => {
    const save = (bytes: Buffer) => workspace.remote(0).save(Readable.from([bytes]));
    expect(await save(saveOf({ sequence: 2, written: [file('model')] }, 'new'))).toBe('saved');
    expect(await save(saveOf({ sequence: 1, written: [file('model')] }, 'old'))).toBe('stale');
    await expect(save(saveOf({ sequence: 3, removed: ['model'] }).subarray(0, -1))).rejects.toThrow('cut short');
    expect(workspace.saved()).toEqual({ model: '644 new' });
  });
});

it('serves a pod without a token by its address, file by file, in its own folder alone', async ({ workspace }) => {
  const own = { name: FOLDER, attempt: 0 };
  const put = async (query: object, body: string) => (await call(workspace, '/file', query, { body })).status;
  expect(await put({ ...own, path: 'out' }, 'x')).toBe(403);
  workspace.access.tokenless = [{ ...own, address: '127.0.0.1' }];
  expect(await put({ ...own, name: '8', path: 'out' }, 'x')).toBe(403);
  for (const path of ['out', 'out/model', 'spent']) expect(await put({ ...own, path }, path)).toBe(204);
  expect((await call(workspace, '/removed', own, { body: '["spent"]' })).status).toBe(204);
  await unpack((await call(workspace, '/folder', own)).body, workspace.on('a'));
  expect(fs.readdirSync(workspace.on('a'), { recursive: true })).toEqual(['out', 'out/model']);

  await workspace.mirrorOn('b', 1).restore();
  expect(await put({ ...own, path: 'out/model' }, 'late')).toBe(409);
});

it('removes the drafts of a pod that was killed, and spares an upload that is arriving', async ({ workspace }) => {
  const arriving = `incoming-${hostname()}-${process.pid}`;
  fs.mkdirSync(join(workspace.volume, 'saving', 'cut'), { recursive: true });
  for (const name of ['saving/cut/0', 'incoming-0b9c6f1e', 'incoming-other-pod-1', arriving])
    fs.writeFileSync(join(workspace.volume, name), 'draft');
  await workspace.start();
  expect(fs.readdirSync(workspace.volume, { recursive: true }).sort()).toEqual([arriving, 'saving']);
});
