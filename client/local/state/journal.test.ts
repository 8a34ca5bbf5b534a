import {
  appendFileSync,
  chmodSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { INITIAL_STATUS } from '../../../operator/api/status/status.ts';
import { LocalSource } from '../../source/local.ts';
import { Journal, readJob, readJobWithoutTrials, requestsRead } from './journal.ts';

const TRIALS = 250;
let stateDir, folder, path;

beforeEach(() => {
  stateDir = mkdtempSync(join(tmpdir(), 'parzen-test-'));
  folder = join(stateDir, 'job');
  path = join(folder, 'journal.jsonl');
  mkdirSync(folder);
});
afterEach(() => rmSync(stateDir, { recursive: true }));

/** A closed journal in which each trial stands twice. Its first line is longer than the first read of it. */
function written() {
  const journal = new Journal(folder);
  journal.writeJob({ metadata: { name: 'job', annotations: { note: '学'.repeat(30_000) } }, spec: {} }, 7);
  for (const state of ['Pending', 'Succeeded']) {
    const trials = Array.from({ length: TRIALS }, (_, number) => ({ number, state, params: { 率: number } }));
    const counts = { ...INITIAL_STATUS.counts, [state.toLowerCase()]: TRIALS };
    journal.writeStatus({ ...INITIAL_STATUS, phase: state, counts, trials, ...(state === 'Pending' && { seed: 1 }) });
  }
  journal.close();
  return journal;
}

const withoutTrials = (job) => ({ ...job, status: { ...job.status, trials: [] } });

it('holds the same job once it is compacted, with the same permissions', () => {
  const journal = written();
  const before = readJob(folder);
  chmodSync(path, 0o660);
  journal.compact();
  expect([readJob(folder), requestsRead(folder), statSync(path).mode & 0o777]).toEqual([before, 7, 0o660]);
  expect(readFileSync(path, 'utf8')).not.toContain('Pending');
});

it('stays as it is if the compacted file cannot be written', () => {
  const journal = written();
  const before = readFileSync(path, 'utf8');
  mkdirSync(`${path}.draft`);
  journal.compact();
  expect(readFileSync(path, 'utf8')).toBe(before);
});

it('does not compact over the journal of a run that has taken its place', () => {
  const journal = written();
  writeFileSync(path, '{"format":1}\n');
  journal.compact();
  expect(readFileSync(path, 'utf8')).toBe('{"format":1}\n');
});

it('gives a list the latest status, whatever follows the compacted trials or was done to them', () => {
  const journal = written();
  const expectListed = () => expect(readJobWithoutTrials(folder)).toEqual(withoutTrials(readJob(folder)));
  expectListed();
  journal.compact();
  expectListed();
  appendFileSync(path, '{"status":{"phase":"Running"},"trials":[{"number":250}]}\n{"status":{"pha');
  expectListed();
  expect(readJobWithoutTrials(folder).status.phase).toBe('Running');
  writeFileSync(path, readFileSync(path, 'utf8').replaceAll('率', 'x'));
  expectListed();
});

it('refuses a compacted journal that lacks its last line', () => {
  written().compact();
  writeFileSync(path, readFileSync(path, 'utf8').replace(/[^\n]*\n$/, ''));
  expect(() => readJob(folder)).toThrow('journal.jsonl:4: this line is damaged');
});

it('gives a listed job its trials on request', async () => {
  written().compact();
  const source = new LocalSource(stateDir);
  const [listed] = await source.list();
  expect((await source.withHistory(listed)).status.trials).toHaveLength(TRIALS);
});
