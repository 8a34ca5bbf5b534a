import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { params, report, run, split, TrialStopped } from './index.ts';

const folder = mkdtempSync(join(tmpdir(), 'parzen-test-'));
const file = join(folder, 'result');

function setTrial(variables: Record<string, unknown>) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(`TRIAL_${name}`, String(value));
}

async function resultOf(objective) {
  await run(objective);
  expect(readFileSync(file).length).toBeLessThanOrEqual(4096);
  return JSON.parse(readFileSync(file, 'utf8'));
}

beforeEach(() => {
  setTrial({ PARAMS: '{"x":3}', RESULT: file });
  vi.spyOn(console, 'error').mockReturnValue();
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  process.exitCode = undefined;
});
afterAll(() => rmSync(folder, { recursive: true }));

describe('run', () => {
  it('gives the objective its parameters, and awaits it', async () => {
    expect(await resultOf(async ({ x }) => x / 2)).toBe(1.5);
  });

  it('says what to set outside a trial', () => {
    vi.stubEnv('TRIAL_PARAMS', undefined);
    expect(params).toThrow('TRIAL_PARAMS is not set');
  });

  it('keeps the numbers, and names the rest', async () => {
    const model: Record<string, unknown> = { weights: new Float32Array(1e5) };
    model.self = model;
    expect(await resultOf(() => ({ model, loss: 0.1, size: 5n, status: 'ok' }))).toEqual({ loss: 0.1, size: 5 });
    expect(console.error).toHaveBeenCalledWith(expect.stringMatching(/Left out: model$/));
  });

  it('keeps the loss and the first of too many metrics', async () => {
    const many = Object.fromEntries(Array.from({ length: 2000 }, (_, i) => [`損失${i}`, i / 7]));
    expect(await resultOf(() => ({ ...many, loss: 0.1 }))).toMatchObject({ loss: 0.1, 損失1: 1 / 7, 損失99: 99 / 7 });
  });

  it("passes on Hyperopt's failure", async () => {
    expect(await resultOf(() => ({ status: 'fail', failure: 'no', loss: 1 }))).toEqual({ status: 'fail', error: 'no' });
    expect(process.exitCode).toBeUndefined();
  });

  it.each([() => Promise.reject(new TrialStopped()), () => ({ status: 'pruned', loss: 1 })])(
    'says that the trial pruned itself',
    async (objective) => {
      expect([await resultOf(objective), process.exitCode]).toEqual([{ status: 'pruned' }, undefined]);
    },
  );

  it.each([
    [() => Promise.reject(new RangeError('\0'.repeat(1e5))), /^RangeError: \0/],
    [() => [0.1, 0.2], /one number or an object/],
  ])('reports an error, and exits with 1', async (objective, error) => {
    expect(await resultOf(objective)).toEqual({ status: 'fail', error: expect.stringMatching(error) });
    expect(process.exitCode).toBe(1);
  });
});

describe('report', () => {
  it('names what is no number', () => {
    expect(() => report(NaN, { loss: 1 })).toThrow('the step must be a number from 0, got NaN');
    expect(() => report(1, { loss: [1] } as never)).toThrow('loss must be one number');
  });
});

// The Python helper's tests check that the two agree on 200 more.
describe('split', () => {
  it('gives rows that no release may change, since a job may span two', () => {
    setTrial({ SPLIT_SEED: 7, FOLDS: 3, FOLD: 1 });
    expect(split(9)).toEqual([
      [1, 2, 3, 5, 7, 8],
      [0, 4, 6],
    ]);
  });

  it('keeps the share of each class', () => {
    setTrial({ SPLIT_SEED: 7, TRAIN_RATIO: 0.8 });
    const labels = [...'aaab'.repeat(10)];
    const [train, validation] = split(40, labels);
    expect(train).toHaveLength(32);
    expect(validation.map((row) => labels[row]).sort()).toEqual([...'aaaaaabb']);
  });

  it('trains the refit on everything', () => {
    setTrial({ REFIT: 1 });
    expect(split(3)).toEqual([[0, 1, 2], []]);
  });

  it('gives the first of five folds when it is called by hand', () => {
    const byHand = split(10);
    setTrial({ FOLDS: 5, FOLD: 0 });
    expect(byHand).toEqual(split(10));
  });

  it('names bad input', () => {
    setTrial({ NUMBER: 0 });
    expect(() => split(10)).toThrow('spec.validation');
    setTrial({ FOLDS: 5, FOLD: 0 });
    expect(() => split(4)).toThrow('at least 5 rows, got 4');
    expect(() => split(6, [1, 2])).toThrow('one label for each of the 6 rows');
    expect(() => split([1, 2] as never)).toThrow('needs the number of rows');
  });
});
