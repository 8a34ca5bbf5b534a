import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { describeFolder, FOLDER, TestWorkspace } from '../../test/support/workspace.ts';
import type { FolderMirror } from './mirror.ts';

const MEGABYTE = 1024 * 1024;

// As in Parzen's containers.
beforeAll(() => {
  const before = process.umask(0);
  return () => void process.umask(before);
});

/** `mirror` is that of attempt 0, on the node `a`. */
const it = test.extend<{ workspace: TestWorkspace; mirror: FolderMirror }>({
  // eslint-disable-next-line no-empty-pattern -- vitest reads a fixture's dependencies from this pattern
  workspace: async ({}, use) => {
    const workspace = await new TestWorkspace().start();
    await use(workspace);
    workspace.remove();
  },
  mirror: async ({ workspace }, use) => {
    const mirror = workspace.mirrorOn('a', 0);
    await mirror.restore();
    await use(mirror);
  },
});

async function rerunOn(workspace: TestWorkspace, node: string, attempt = 1) {
  await workspace.mirrorOn(node, attempt).restore();
  return describeFolder(workspace.on(node));
}

describe('a rerun and a download', () => {
  it('get links, modes, times, empty folders and odd names', async ({ workspace, mirror }) => {
    const at = (path: string) => workspace.on('a', path);
    const long = `${'n'.repeat(200)}/${'é'.repeat(100)}`;
    for (const path of ['step-5', 'empty', '007', long]) fs.mkdirSync(at(path), { recursive: true, mode: 0o750 });
    for (const path of ['step-5/model', '@at', 'new\nline', 'back\\slash', '__proto__ &', `${long}/x`])
      fs.writeFileSync(at(path), path, { mode: 0o600 });
    fs.writeFileSync(at('run.sh'), 'echo', { mode: 0o755 });
    fs.writeFileSync(at('frozen'), '', { mode: 0o444 });
    const links = {
      latest: 'step-5/',
      best: 'latest',
      zero: '007',
      'step-5/up': '../run.sh',
      dangling: 'none',
      far: long,
    };
    for (const [path, target] of Object.entries(links)) fs.symlinkSync(target, at(path));
    for (const path of ['step-5/model', 'step-5']) fs.utimesSync(at(path), 1e9, 1e9 + 0.25);
    const written = describeFolder(at(''));
    await mirror.save();

    expect(await rerunOn(workspace, 'b')).toEqual(written);
    expect(describeFolder(await workspace.download())).toEqual(written);
    for (const path of ['step-5/model', 'step-5'])
      expect(fs.statSync(workspace.on('b', path)).mtimeMs).toBe(1e12 + 250);
  });

  it('get an absolute link as a relative one, and no link that leads out of the folder', async ({
    workspace,
    mirror,
  }) => {
    const at = (path: string) => workspace.on('a', path);
    fs.mkdirSync(at('step-5'));
    fs.writeFileSync(join(workspace.root, 'outside'), 'secret');
    const links = {
      'step-5/self': at('step-5'),
      latest: at('step-5'),
      here: '.',
      absolute: join(workspace.root, 'outside'),
      sibling: '../fold-0',
      'step-5/deep': '../../..',
      throughLink: 'here/../x',
    };
    for (const [path, target] of Object.entries(links)) fs.symlinkSync(target, at(path));
    fs.renameSync(at(''), `${at('')}.done`);
    await mirror.saveLast();
    const expected = {
      'step-5': '777/',
      'step-5/self': '-> .',
      latest: '-> step-5',
      here: '-> .',
      throughLink: '-> x',
    };
    expect(await rerunOn(workspace, 'b')).toEqual(expected);

    // On a shared volume, the trial writes there itself.
    fs.symlinkSync(join(workspace.root, 'outside'), join(workspace.stored, 'direct'));
    expect(describeFolder(await workspace.download())).toEqual(expected);
  });

  it('follow a name from file to folder to link and back, also into an earlier download', async ({
    workspace,
    mirror,
  }) => {
    const path = workspace.on('a', 'out');
    const forms = {
      file: () => fs.writeFileSync(path, 'file'),
      folder: () => fs.mkdirSync(join(path, 'inner'), { recursive: true }),
      link: () => fs.symlinkSync('elsewhere', path),
    };
    for (const form of ['file', 'folder', 'link', 'folder', 'file', 'link', 'file']) {
      fs.rmSync(path, { recursive: true, force: true });
      forms[form]();
      await mirror.save();
      expect(workspace.saved(), form).toEqual(describeFolder(workspace.on('a')));
    }
    const target = await workspace.download();
    fs.chmodSync(path, 0o700);
    await mirror.save();
    expect(describeFolder(await workspace.download(target))).toEqual({ out: '700 file' });
  });
});

describe('a file that never stops growing', () => {
  function keepAppending(workspace: TestWorkspace, folder: () => string) {
    const append = () => void fs.appendFileSync(join(folder(), 'log'), 'line\n');
    Object.assign(workspace.hooks, { onPause: append, onPiece: append });
  }

  it('is saved up to a recent length, by its new bytes alone, and holds up no other change', async ({
    workspace,
    mirror,
  }) => {
    const at = (path: string) => workspace.on('a', path);
    fs.writeFileSync(at('log'), Buffer.alloc(2 * MEGABYTE, 'x'));
    keepAppending(workspace, () => at(''));
    for (let second = 0; second < 6; second++, workspace.now += 1000) await mirror.save();
    for (let step = 1; step <= 3; step++) {
      const length = fs.statSync(at('log')).size;
      fs.writeFileSync(at(`step-${step}`), 'weights');
      fs.rmSync(at(`step-${step - 1}`), { force: true });
      workspace.sentBytes = 0;
      await mirror.save();
      const saved = fs.readFileSync(join(workspace.stored, 'log'));
      expect(saved.length).toBeGreaterThanOrEqual(length);
      expect(saved.equals(fs.readFileSync(at('log')).subarray(0, saved.length))).toBe(true);
      expect(fs.readdirSync(workspace.stored)).toEqual(['log', `step-${step}`]);
      expect(workspace.sentBytes).toBeLessThan(2000);
    }
  });

  it('is saved before a worker is released', async ({ workspace, mirror }) => {
    const done = `${workspace.on('a')}.done`;
    fs.writeFileSync(workspace.on('a', 'log'), Buffer.alloc(2 * MEGABYTE, 'x'));
    fs.renameSync(workspace.on('a'), done);
    keepAppending(workspace, () => done);
    await mirror.saveLast();
    expect([fs.statSync(join(workspace.stored, 'log')).size, fs.existsSync(done)]).toEqual([2 * MEGABYTE, false]);
  });
});

describe('a checkpoint', () => {
  const weights = (letter: string) => Buffer.alloc(2 * MEGABYTE, letter);
  const lettersOf = (path: string) => [fs.statSync(path).size, ...new Set(fs.readFileSync(path, 'latin1'))];

  it('is not replaced by one that is still being written', async ({ workspace, mirror }) => {
    const path = workspace.on('a', 'model');
    fs.writeFileSync(path, weights('a'));
    await mirror.save();
    fs.writeFileSync(path, 'b');
    workspace.hooks.onPause = () => void fs.appendFileSync(path, 'b');
    for (let second = 0; second < 15; second++, workspace.now += 1000) await mirror.save();
    expect(lettersOf(join(workspace.stored, 'model'))).toEqual([2 * MEGABYTE, 'a']);
  });

  it.for([0, 100])(
    'is never a mix of two, if one %i bytes longer overwrites it as it is sent',
    async (more, { workspace, mirror }) => {
      const path = workspace.on('a', 'model');
      fs.writeFileSync(path, weights('a'));
      await mirror.save();
      let version = 0;
      const overwrite = () => {
        fs.writeFileSync(path, Buffer.alloc(2 * MEGABYTE + more * ++version, 'bcdefghij'[version % 9]));
        fs.utimesSync(path, version, version);
      };
      overwrite();
      fs.writeFileSync(workspace.on('a', 'other'), 'saved all the same');
      workspace.hooks.onPiece = overwrite;
      for (let second = 0; second < 7; second++, workspace.now += 1000) await mirror.save();
      expect(lettersOf(join(workspace.stored, 'model'))).toEqual([2 * MEGABYTE, 'a']);
      expect(fs.readdirSync(workspace.stored)).toEqual(['model', 'other']);
    },
  );

  it('is saved even if it is rotated away while it is sent', async ({ workspace, mirror }) => {
    for (const name of ['model', 'optimizer']) fs.writeFileSync(workspace.on('a', name), weights('a'));
    workspace.hooks.onPiece = () =>
      ['model', 'optimizer'].map((name) => fs.rmSync(workspace.on('a', name), { force: true }));
    await mirror.save();
    expect(lettersOf(join(workspace.stored, 'optimizer'))).toEqual([2 * MEGABYTE, 'a']);
  });

  it('is not sent again when its folder is renamed', async ({ workspace, mirror }) => {
    fs.mkdirSync(workspace.on('a', 'draft'));
    fs.writeFileSync(workspace.on('a', 'draft/model'), weights('a'));
    await mirror.save();
    fs.renameSync(workspace.on('a', 'draft'), workspace.on('a', 'step-1'));
    workspace.sentBytes = 0;
    await mirror.save();
    expect(workspace.sentBytes).toBeLessThan(2000);
    expect(fs.readdirSync(workspace.stored)).toEqual(['step-1']);
    expect(lettersOf(join(workspace.stored, 'step-1/model'))).toEqual([2 * MEGABYTE, 'a']);
  });

  it('is sent whole if the workspace has lost the file that it continues', async ({ workspace, mirror }) => {
    fs.writeFileSync(workspace.on('a', 'log'), 'one');
    await mirror.save();
    fs.rmSync(workspace.stored, { recursive: true });
    fs.appendFileSync(workspace.on('a', 'log'), ' two');
    await mirror.saveLast();
    expect(workspace.saved()).toEqual({ log: '666 one two' });
  });
});

it('saves more files at once than it can hold open', async ({ workspace, mirror }) => {
  for (let index = 0; index < 1200; index++)
    fs.writeFileSync(workspace.on('a', String(index)), Buffer.alloc(index % 10 ? 66_000 : 10, index));
  await mirror.saveLast();
  const read = (folder: string) => fs.readdirSync(folder).map((name) => fs.readFileSync(join(folder, name)));
  expect(Buffer.concat(read(workspace.stored)).equals(Buffer.concat(read(workspace.on('a'))))).toBe(true);
});

describe('a late attempt changes nothing', () => {
  it('if its save was on its way when the rerun began', async ({ workspace, mirror }) => {
    fs.writeFileSync(workspace.on('a', 'model'), 'late');
    workspace.hooks.onPiece = async (piece) => {
      if (!piece.includes('commit')) return;
      workspace.hooks.onPiece = () => undefined;
      await expect.poll(() => fs.existsSync(join(workspace.volume, 'saving'))).toBe(true);
      const rerun = workspace.mirrorOn('b', 1);
      await rerun.restore();
      fs.writeFileSync(workspace.on('b', 'model'), 'rerun');
      await rerun.save();
    };
    await mirror.save();
    expect(workspace.saved()).toEqual({ model: '666 rerun' });
    expect(fs.readdirSync(join(workspace.volume, 'saving'))).toEqual([]);
  });

  it("if the workspace's pod has been replaced since", async ({ workspace, mirror }) => {
    await rerunOn(workspace, 'b');
    await workspace.start();
    fs.writeFileSync(workspace.on('a', 'model'), 'late');
    await mirror.saveLast();
    expect(workspace.saved()).toEqual({});
  });
});

it('does not bring back a folder that was handed over, when it restarts', async ({ workspace, mirror }) => {
  fs.writeFileSync(workspace.on('a', 'model'), 'final');
  fs.renameSync(workspace.on('a'), `${workspace.on('a')}.done`);
  await mirror.saveLast();
  const restarted = workspace.mirrorOn('a', 0);
  await restarted.restore();
  await restarted.saveLast();
  expect(workspace.saved()).toEqual({ model: '666 final' });
  expect(fs.readdirSync(join(workspace.root, 'a', FOLDER, '..'))).toEqual([]);
});

it("lets the pods of one trial save side by side, and never puts back another's old checkpoint", async ({
  workspace,
}) => {
  const mirrorOn = (node: string) => workspace.mirrorOn(node, 0, true);
  await mirrorOn('a').restore();
  fs.mkdirSync(workspace.on('a', 'step'));
  for (const path of ['model', 'step/a']) fs.writeFileSync(workspace.on('a', path), 'old');
  await mirrorOn('a').save();
  await mirrorOn('b').restore();
  expect(describeFolder(workspace.on('b'))).toEqual(describeFolder(workspace.on('a')));

  fs.writeFileSync(workspace.on('a', 'model'), 'newer');
  fs.rmSync(workspace.on('a', 'step'), { recursive: true });
  fs.writeFileSync(workspace.on('b', 'step/b'), 'b');
  for (const node of ['b', 'a', 'b']) await mirrorOn(node).saveLast();
  expect(workspace.saved()).toEqual({ model: '666 newer', step: '777/', 'step/b': '666 b' });
});
