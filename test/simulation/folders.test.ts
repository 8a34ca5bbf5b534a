/** Random file operations of a trial, while its mirror, the workspace's pod and its node are killed at random points. */
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { beforeAll, expect, it } from 'vitest';
import { Store } from '../../operator/files/store.ts';
import { describeFolder, FOLDER, TestWorkspace } from '../support/workspace.ts';
import { SeededRandom } from './world.ts';

const ROUNDS = 14;
const NAMES = ['a', 'b', '5'];
/** The errors of an operation that does not fit the folder as it stands. */
const MISFITS = ['ENOENT', 'ENOTDIR', 'EISDIR', 'EEXIST', 'ENOTEMPTY', 'EINVAL', 'ELOOP'];

class Killed extends Error {}

// As in Parzen's containers.
beforeAll(() => {
  const before = process.umask(0);
  return () => void process.umask(before);
});

function copyFolder(source: string, target: string) {
  fs.mkdirSync(target, { mode: fs.statSync(source).mode });
  for (const entry of fs.readdirSync(source, { withFileTypes: true })) {
    const from = join(source, entry.name);
    const to = join(target, entry.name);
    if (entry.isDirectory()) copyFolder(from, to);
    else if (entry.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(from), to);
    else fs.copyFileSync(from, to);
  }
}

/** A trial that writes at random, and remembers each state that its folder has been in. */
class RandomTrial {
  folder = '';
  states: object[] = [{}];
  #random: SeededRandom;
  #writes = 0;

  constructor(random: SeededRandom) {
    this.#random = random;
  }

  act() {
    const random = this.#random;
    const known = Object.keys(this.states.at(-1));
    const anyPath = () => Array.from({ length: random.pick([1, 1, 2]) }, () => random.pick(NAMES)).join('/');
    const path = join(this.folder, known.length > 0 && random.chance(0.6) ? random.pick(known) : anyPath());
    const content = `${this.#writes++},`.repeat(random.pick([0, 1, 1, 30, 30_000]));
    const remove = () => {
      const stats = fs.lstatSync(path, { throwIfNoEntry: false });
      if (stats?.isDirectory()) fs.rmSync(path, { recursive: true });
      else if (stats) fs.unlinkSync(path);
    };
    // Two writes in one tick of the kernel's clock have the same time, and a real save takes longer than a tick.
    const stamp = () => fs.utimesSync(path, this.#writes, this.#writes);
    const operation = random.pick([
      [() => fs.writeFileSync(path, content), stamp],
      [() => fs.appendFileSync(path, content), stamp],
      [() => fs.appendFileSync(path, content), stamp],
      [() => fs.truncateSync(path, random.int(0, 3)), stamp],
      [remove, () => fs.writeFileSync(path, content), stamp],
      [remove, () => fs.mkdirSync(path)],
      [remove, () => fs.symlinkSync(random.pick([...NAMES, 'a/b', '.']), path)],
      [remove],
      [() => fs.renameSync(path, join(this.folder, anyPath()))],
      [() => fs.renameSync(path, join(this.folder, anyPath()))],
      [() => fs.chmodSync(path, random.pick([0o700, 0o755]))],
    ]);
    try {
      for (const step of operation) step();
    } catch (error) {
      if (!MISFITS.includes(error.code)) throw error;
    }
    this.states.push(describeFolder(this.folder));
  }

  /** The first state from `from` on that equals this one, or -1. */
  indexOf(state: object, from: number) {
    return this.states.findIndex((each, index) => index >= from && isDeepStrictEqual(each, state));
  }
}

async function play(seed: number, counts: Record<string, number>) {
  const random = new SeededRandom(seed);
  const workspace = await new TestWorkspace().start();
  const trial = new RandomTrial(random);
  let attempt = 0;
  let node = 'node-0';
  let mirror = workspace.mirrorOn(node, attempt);
  /** The state that the workspace is known to have reached. */
  let reached = 0;
  /** What the volume would hold had its pod been killed at some step of the latest commit, once another had started. */
  let afterKills: object[] = [];

  function checkSaved(saved: object, what: string) {
    const index = trial.indexOf(saved, reached);
    assert.ok(index >= 0, `${what} is a state that the folder was in, and no older than the last`);
    return index;
  }

  function killWorkspaceHere() {
    const copy = join(workspace.root, 'killed');
    copyFolder(workspace.volume, copy);
    new Store(copy).recover();
    afterKills.push(describeFolder(join(copy, 'trials', FOLDER)));
    assert.deepEqual(fs.readdirSync(join(copy, 'saving')), [], 'no draft stays');
    fs.rmSync(copy, { recursive: true });
    counts.workspaceKills++;
  }

  /** One save, during which the trial goes on, and something may be killed. */
  async function saveUnderFire() {
    const fault = random.pick(['none', 'none', 'none', 'mirror', 'answer', 'connection']);
    let hasStruck = false;
    const strikes = (kind: string, chance: number) =>
      fault === kind && !hasStruck && (hasStruck = random.chance(chance));
    workspace.hooks.onPause = () => void (random.chance(0.15) && trial.act());
    workspace.hooks.onPiece = () => {
      if (random.chance(0.15)) trial.act();
      if (strikes('mirror', 0.4)) throw new Killed();
      if (strikes('connection', 0.1)) workspace.server.closeAllConnections();
    };
    workspace.hooks.onStep = () => {
      if (random.chance(0.3)) killWorkspaceHere();
      if (strikes('answer', 0.1)) workspace.server.closeAllConnections();
    };
    await mirror.save().catch((error) => {
      if (!(error instanceof Killed)) throw error;
      mirror = workspace.mirrorOn(node, attempt);
    });
    Object.assign(workspace.hooks, { onPause: () => undefined, onPiece: () => undefined, onStep: () => undefined });
    if (hasStruck) counts[fault]++;
    for (const saved of afterKills) checkSaved(saved, 'what a killed workspace leaves');
    afterKills = [];
    reached = checkSaved(workspace.saved(), 'a save');
  }

  /** The trial runs again on another node, from what was saved. Its old node may still be writing. */
  async function loseNode() {
    const late = { mirror, folder: trial.folder };
    node = `node-${++attempt}`;
    mirror = workspace.mirrorOn(node, attempt);
    await mirror.restore();
    trial.folder = workspace.on(node);
    const restored = describeFolder(trial.folder);
    assert.deepEqual(restored, workspace.saved(), 'a rerun finds what was saved');
    trial.states = [restored];
    reached = 0;
    if (random.chance(0.5)) await workspace.start();
    fs.writeFileSync(join(late.folder, 'late'), 'late');
    await late.mirror.saveLast();
    assert.deepEqual(workspace.saved(), restored, 'a late attempt changes nothing');
    counts.reruns++;
  }

  try {
    await mirror.restore();
    trial.folder = workspace.on(node);
    for (let round = 0; round < ROUNDS; round++) {
      for (let count = random.int(1, 4); count > 0; count--) trial.act();
      await saveUnderFire();
      if (random.chance(0.1)) await loseNode();
    }
    trial.act();
    fs.renameSync(trial.folder, `${trial.folder}.done`);
    await mirror.saveLast();
    assert.deepEqual(describeFolder(await workspace.download()), trial.states.at(-1), 'the last state arrives whole');
  } finally {
    workspace.remove();
  }
}

/** PARZEN_FOLDER_SCHEDULES=2000 searches further. */
const SCHEDULES = Number(process.env.PARZEN_FOLDER_SCHEDULES ?? 60);

it('saves only states that the folder was in, and the last one whole, whatever is killed', { timeout: 0 }, async () => {
  const counts = { workspaceKills: 0, mirror: 0, answer: 0, connection: 0, reruns: 0 };
  for (let seed = 0; seed < SCHEDULES; seed++)
    await play(seed, counts).catch((cause) =>
      Promise.reject(new Error(`schedule ${seed}: ${cause.message}`, { cause })),
    );
  for (const [kind, count] of Object.entries(counts)) expect(count, kind).toBeGreaterThan(15);
});
