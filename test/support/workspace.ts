/** A workspace's pod and the mirrors of its trials, on real folders and a real connection, with a clock that the test moves. */
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { unpack } from '../../operator/files/archive.ts';
import { contentsOf } from '../../operator/files/contents.ts';
import { FolderMirror } from '../../operator/files/mirror.ts';
import { Remote } from '../../operator/files/remote.ts';
import { fileServer } from '../../operator/files/server.ts';
import { Store } from '../../operator/files/store.ts';
import { TokenSigner } from '../../operator/files/tokens.ts';
import { removeTree } from '../../operator/files/tree.ts';

export const FOLDER = '7/fold-1';

/** A folder's entries by path, read without the product's code: a link's target, or the mode and the content. */
export function describeFolder(folder: string, within = ''): Record<string, string> {
  const names = fs.existsSync(folder) ? fs.readdirSync(join(folder, within)) : [];
  const entries = names.flatMap((name) => {
    const path = join(within, name);
    const stats = fs.lstatSync(join(folder, path));
    const mode = (stats.mode & 0o777).toString(8);
    if (stats.isSymbolicLink()) return [[path, `-> ${fs.readlinkSync(join(folder, path))}`]];
    if (stats.isDirectory()) return [[path, `${mode}/`], ...Object.entries(describeFolder(folder, path))];
    return [[path, `${mode} ${fs.readFileSync(join(folder, path), 'latin1')}`]];
  });
  return Object.fromEntries(entries);
}

export class TestWorkspace {
  /** A temporary folder, in memory where possible, since a save flushes its files and that is slow on a disk. */
  root = fs.mkdtempSync(join(fs.existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'parzen-files-'));
  volume = join(this.root, 'volume');
  signer = new TokenSigner();
  access = { keys: [this.signer.key], tokenless: [] };
  now = 0;
  sentBytes = 0;
  server;
  port = 0;
  /** Called while a mirror pauses, before each piece that it sends, and between the steps of a commit. */
  hooks = {
    onPause: () => undefined,
    onPiece: (() => undefined) as (piece: Buffer) => unknown,
    onStep: () => undefined,
  };

  /** Starts the workspace's pod, in place of any that runs. */
  async start() {
    this.server?.close().closeAllConnections();
    const store = new Store(this.volume, () => this.hooks.onStep());
    store.recover();
    this.server = fileServer(store, () => this.access).listen(0, '127.0.0.1');
    await once(this.server, 'listening');
    this.port = this.server.address().port;
    return this;
  }

  remove() {
    this.server.close().closeAllConnections();
    removeTree(this.root);
  }

  remote(attempt: number, name = FOLDER) {
    const token = this.signer.tokenFor({ name, attempt });
    return new Remote(() => ({ host: '127.0.0.1', port: this.port }), { name, attempt, token });
  }

  mirrorOn(node: string, attempt: number, hasPeers = false) {
    const remote = this.remote(attempt);
    const save = remote.save.bind(remote);
    remote.save = (body) => save(this.#watched(body));
    const pause = async (ms: number) => {
      this.now += ms;
      this.hooks.onPause();
    };
    const clock = { now: () => this.now, pause };
    return new FolderMirror(remote, join(this.root, node), { name: FOLDER, attempt, hasPeers }, clock);
  }

  on(node: string, path = '') {
    return join(this.root, node, FOLDER, path).replace(/\/$/, '');
  }

  get stored() {
    return join(this.volume, 'trials', FOLDER);
  }

  saved() {
    return describeFolder(this.stored);
  }

  async download(target = fs.mkdtempSync(join(this.root, 'download-'))) {
    await unpack(contentsOf(this.stored, 'archive'), target);
    return target;
  }

  async *#watched(body) {
    for await (const piece of body) {
      await this.hooks.onPiece(piece);
      this.sentBytes += piece.length;
      yield piece;
    }
  }
}
