import {
  appendFileSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { outcomeOf } from '../../engine/results/outcome.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { listEarlierFiles } from './listing.ts';
import { MetricsFiles } from './metrics-files.ts';

const FIXTURES = join(import.meta.dirname, 'fixtures');
const fixture = (path: string) => readFileSync(join(FIXTURES, path));
const reported = (writer: string) => JSON.parse(String(fixture(`${writer}/reported.json`))).values;
const eventsOf = (writer: string) =>
  fixture(`${writer}/${readdirSync(join(FIXTURES, writer)).find((name) => name.startsWith('events.'))}`);

let root: string;
beforeEach(() => void (root = mkdtempSync(join(tmpdir(), 'parzen-metrics-'))));
afterEach(() => rmSync(root, { recursive: true }));

function write(path: string, content: string | Buffer, how = writeFileSync) {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  how(join(root, path), content);
}
const append = (path: string, content: string | Buffer) => write(path, content, appendFileSync);

/** Starts reading, as before an attempt. `result` gives what the attempt amounts to if it now exits with 0. */
function start(
  metricsFile: string,
  metric = 'loss',
  { take = undefined, pruning = undefined, from = root, ...trial } = {},
) {
  const { value: spec, problems } = checkSpec({
    space: [X],
    maxTrials: 1,
    objectives: [{ metric, take }],
    pruning,
    trial: { metricsFile, ...trial },
  });
  expect(problems).toEqual([]);
  const path = join(from, metricsFile);
  const files = new MetricsFiles(path, spec, from === root ? listEarlierFiles(path) : {});
  const result = async () => {
    const digest = await files.end();
    return { ...outcomeOf(spec, { kind: 'exited', exitCode: 0, result: '' }, digest, false), curve: digest.curve };
  };
  const curve = async () => (await files.readMore(), files.curve);
  const doubt = async () => (await files.end()).sources.get(metric)?.doubt;
  return { result, curve, doubt };
}

const real = (path: string, metric: string, settings = {}) =>
  start(path, metric, { from: FIXTURES, ...settings }).result();

function resultOf(path: string, content: string | Buffer, ...rest) {
  const { result } = start(path, ...rest);
  write(path, content);
  return result();
}

describe('the files of real writers', () => {
  it.each(['lightning/csv', 'lightning/csv/version_0/metrics.csv'])("reads Lightning's %s by epoch", async (path) => {
    const {
      val_loss: losses,
      test_loss: [test],
    } = reported('lightning');
    const { metrics, curve } = await real(path, 'val_loss', { metricPatterns: { val_loss: 'max' } });
    expect(curve).toEqual([...losses.entries()]);
    expect(metrics).toEqual({ val_loss: Math.max(...losses), test_loss: test, train_loss: expect.any(Number) });
  });

  it("reads Lightning's events, of training and of the test, and not the CSV beside them", async () => {
    const {
      val_loss: losses,
      test_loss: [test],
    } = reported('lightning');
    const { metrics, curve } = await real('lightning', 'val_loss');
    expect(curve.map(([step, value]) => [step, Math.fround(value)])).toEqual(
      losses.map((loss, i) => [2 * i + 1, loss]),
    );
    expect(Math.fround(metrics.test_loss)).toBe(test);
  });

  it.each(['history.csv', 'semicolons.csv'])("reads Keras's %s, where not every epoch is validated", async (name) => {
    const {
      loss,
      val_loss: [first, last],
    } = reported('keras');
    expect(await real(`keras/${name}`, 'val_loss')).toEqual({
      metrics: { val_loss: last, loss: loss.at(-1) },
      curve: [
        [1, first],
        [3, last],
      ],
    });
  });

  it.each([
    ['keras/events', 'validation/epoch_loss', 'val_loss'],
    ['keras', 'train/epoch_loss', 'loss'],
    ['keras/events/validation/', 'epoch_loss', 'val_loss'],
    ['keras/events/validation', 'validation/epoch_loss', 'val_loss'],
  ])("reads Keras's tensors in %s as %s", async (path, metric, theirs) => {
    const { metrics, curve } = await real(path, metric);
    expect(curve.map(([, value]) => Math.fround(value))).toEqual(reported('keras')[theirs]);
    expect(metrics[metric]).toBe(curve.at(-1)[1]);
  });

  it("does not choose between Keras's two folders", async () => {
    expect(await real('keras/events', 'epoch_loss')).toEqual({
      reason: 'InvalidResult',
      message:
        '"epoch_loss" is in several folders of keras/events: name the metric as one of "train/epoch_loss", "validation/epoch_loss"',
      curve: [],
    });
  });

  it('lists the names that a folder has', async () => {
    const { reason, message } = await real('keras/events', 'val_loss');
    expect(reason).toBe('MissingMetric');
    expect(message).toMatch(/^keras\/events has no "val_loss".*"train\/epoch_loss".*"validation\/epoch_loss"/);
  });

  it.each(['Loss/simple', 'Loss/tensor', 'Loss/double'])(
    "reads PyTorch's %s, and not that of add_hparams",
    async (metric) => {
      const { metrics, curve } = await real('pytorch', metric, { take: 'best' });
      expect([metrics[metric], curve]).toEqual([0.21, [...reported('pytorch').loss.entries()]]);
      expect(Object.keys(metrics).join()).not.toMatch(/note|weights/);
    },
  );

  it('fails on a last value that is NaN', async () =>
    expect((await real('pytorch', 'diverged')).reason).toBe('NotFinite'));

  it("reads tensorboardX's steps of over 32 bits", async () => {
    const { loss } = reported('tensorboardx');
    expect((await real('tensorboardx', 'loss')).curve).toEqual(loss.map((value, step) => [step * 2 ** 32, value]));
  });
});

describe('the formats', () => {
  it.each([
    ['m.log', 'epoch=1 loss=0.5\nepoch=2 loss: 0.25'],
    ['m.log', '{"global_step": "1", "loss": "0.5"}\n{"global_step": "2", "loss": "0.25"}\n'],
    ['m.json', '{"global_step": "1", "loss": "0.5"}\n{"global_step": "2", "loss": "0.25"}\n'],
    [
      'm.jsonl',
      '{"epoch": 1, "step": 9, "loss": 0.5, "note": "} \\" {"}\r\n\r\n{"step": 7, "loss": 3}\n{"epoch": 2, "loss": 0.25}',
    ],
    ['m.json', '\uFEFF[\n  {"step": 1, "loss": 0.5},\n  {"step": 2, "loss": 0.25}\n]\n'],
    ['m.csv', '\uFEFF"Epoch","note","loss"\r\n1,"a, ""b""\nc",0.5\r\n\r\nEpoch,note,loss\r\n2,,"0.25"'],
    ['m.CSV', '   epoch,   loss\n   1,   tensor(0.5)\n   2,   2.5e-1\n'],
    ['m.tsv', 'step\tloss\n1\t0.5\n2\t0.25\n'],
  ])('reads %s with %j', async (path, content) => {
    expect(await resultOf(path, content)).toEqual({
      metrics: { loss: 0.25 },
      curve: [
        [1, 0.5],
        [2, 0.25],
      ],
    });
  });

  it('records every number of an object, and a nested one by its path', async () => {
    const content = '{\n  "val": {"loss": 0.5},\n  "loss": 9,\n  "name": "a",\n  "lost": NaN\n}';
    expect((await resultOf('m.json', content, 'val.loss')).metrics).toEqual({ 'val.loss': 0.5, loss: 9 });
  });

  it.each([
    ['m.csv', 'fold,loss\n0,0.5\n1,0.25\n', 'mean,0.375\n'],
    ['m.jsonl', '{"fold": 0, "loss": 0.5}\n{"fold": 1, "loss": 0.25}\n', '{"loss": 0.375}'],
  ])("races the folds in %s, and does not take the last one's score for their mean", async (path, folds, mean) => {
    const { result } = start(path, 'loss', { pruning: { algorithm: 'race' } });
    write(path, folds);
    expect((await result()).message).toContain('its last fold alone');
    append(path, mean);
    const { metrics, curve } = await result();
    expect([metrics, curve.flat()]).toEqual([{ loss: 0.375 }, [0, 0.5, 1, 0.25]]);
  });

  it('applies patterns to text', async () => {
    const settings = { metricPatterns: { loss: 'got (?P<min>\\S+)' }, stepPattern: 'round (\\d+)' };
    const result = await resultOf('m.txt', 'round 1 got 0.5\nround 2 got 0.75\n', 'loss', settings);
    expect(result).toEqual({
      metrics: { loss: 0.5 },
      curve: [
        [1, 0.5],
        [2, 0.75],
      ],
    });
  });

  const flipped = Buffer.from(eventsOf('tensorboardx'));
  flipped[flipped.length - 6] ^= 1;

  it.each(
    [
      [
        'm.csv',
        'epoch,loss,auc\n1,0.5,0.9\n2,0.2',
        'm.csv has a row of 2 cells, while its first row names 3 columns: 2,0.2',
      ],
      ['m.csv', 'epoch,loss\n1,0,5\n', 'has a row of 3 cells'],
      ['m.csv', 'epoch;loss\n1;0,5\n', '"loss" is 0,5, which is ambiguous'],
      ['m.csv', 'epoch,loss\n1,0.5\n2,"[0.1, 0.2]"\n', 'is [0.1, 0.2], which is ambiguous'],
      ['m.csv', 'loss,loss\n0.5,0.2\n', 'has two columns named loss'],
      ['m.csv', 'epoch,loss\n1,"0.5\n2,0.2\n', 'has a quote that never closes'],
      ['m.csv', Buffer.from('epoch,loss\n1,0.5\n', 'utf16le'), 'write it as UTF-8'],
      ['m.csv', `loss\n${'1'.repeat(2 ** 21)}\n`, 'has a row of over 1 MiB'],
      ['m.log', 'loss=0.5\n\0\0\0\0', 'holds zero bytes'],
      ['m.jsonl', '{"loss": 0.5}\n{"loss": 0.2', 'has a JSON value that never ends: {"loss": 0.2'],
      ['m.jsonl', "{'loss': 0.5}\n", 'must hold JSON objects'],
      ['m.json', `{"loss": "${'1'.repeat(2 ** 21)}"}`, 'does not end within 1 MiB'],
      ['events.out.tfevents.1', flipped, 'fails its checksum'],
      ['events.out.tfevents.1', eventsOf('tensorboardx').subarray(0, -1), 'close the writer'],
    ].map(([path, content, message]) => ({ path, content, message })),
  )('refuses $path with $message', async ({ path, content, message }) => {
    expect(await resultOf(path, content)).toMatchObject({
      reason: 'InvalidResult',
      message: expect.stringContaining(message),
    });
  });
});

describe('rows that could be misread', () => {
  async function read(path: string, content: string, settings = {}) {
    const { result, doubt } = start(path, 'loss', settings);
    write(path, content);
    const { metrics, reason } = await result();
    return [metrics?.loss ?? reason, await doubt()];
  }

  it.each([
    ['epoch,loss\n1,0.05\n2,\n3,\n', 'NotFinite', undefined],
    ['loss\n0.05\n""\n', 'NotFinite', undefined],
    [',epoch,loss,acc\n0,1,0.05,0.9\n1,2,,0.1\n', 'NotFinite', undefined],
    ['epoch,loss\n1,0.5\n2,\n3,0.25\n', 0.25, undefined],
    ['epoch,lr,loss,test\n1,1,0.5,\n2,1,,0.7\n', 0.5, undefined],
    ['epoch,loss,acc\n1,,0.1\n2,0.5,0.2\n3,,0.3\n', 0.5, expect.stringContaining('how pandas writes NaN')],
    ['epoch,loss,acc\n1,0.5,0.6\nepoch,acc,loss\n2,0.9,0.3\n', 0.3, undefined],
    ['epoch,loss\n1,0.5\nepoch,auc\n2,0.9\nepoch,auc,f1\n3,0.9,0.9\n', 0.5, undefined],
  ])('reads %j as %s', async (content, ...expected) => expect(await read('m.csv', content)).toEqual(expected));

  it.each([
    ['m.csv', 'epoch,loss,phase\n1,0.01,train\n1,0.4,Validation\n'],
    ['m.jsonl', '{"epoch":1,"mode":"train","loss":0.01}\n{"epoch":1,"mode":"val","loss":0.4}\n'],
  ])('does not mix the training and validation rows of %s, and warns', async (path, content) => {
    const doubt = expect.stringContaining('rows of "train" and "val", and Parzen took "val"');
    expect(await read(path, content, { take: 'best' })).toEqual([0.4, doubt]);
  });

  it.each([
    ['m.csv', 'loss\n1/2\n', false],
    ['m.json', '{"loss": [1, 2]}', false],
    ['m.log', 'loss=1/2', true],
  ])('advises a pattern for an unclear value only in text: %s', async (path, content, advises) =>
    expect((await resultOf(path, content)).message.includes('metricPatterns')).toBe(advises),
  );
});

describe('a file that is being written', () => {
  it.each([
    ['m.csv', 'epoch,loss\n1,0.5\n2,0.2', '5\n'],
    ['m.log', 'epoch=1 loss=0.5\nepoch=2 loss=0.2', '5\n'],
    ['m.jsonl', '{"epoch": 1, "loss": 0.5}\n{"epoch": 2, "loss": 0.2', '5}\n'],
  ])('waits for the rest of a line of %s, even if it was once taken for the last', async (path, first, rest) => {
    const { curve, result } = start(path);
    expect(await curve()).toEqual([]);
    write(path, first);
    expect(await curve()).toEqual([[1, 0.5]]);
    await result();
    expect(await curve()).toEqual([[1, 0.5]]);
    append(path, rest);
    expect(await result()).toEqual({
      metrics: { loss: 0.25 },
      curve: [
        [1, 0.5],
        [2, 0.25],
      ],
    });
  });

  it('is read anew when Lightning rewrites it for a new column, and keeps its curve meanwhile', async () => {
    const { curve, result } = start('m.csv', 'train_loss');
    write('m.csv', fixture('lightning/before-rewrite.csv'));
    const first = await curve();
    expect(first).toHaveLength(1);
    write('m.csv', '');
    expect(await curve()).toEqual(first);
    write('m.csv', fixture('lightning/csv/version_0/metrics.csv'));
    expect(await result()).toEqual(await real('lightning/csv', 'train_loss'));
  });

  it('is read anew when it is replaced by one of the same size', async () => {
    const { curve, result } = start('m.json');
    write('m.json', '{"loss": 0.5}');
    await curve();
    write('m.json', '{"loss": 0.2}');
    expect((await result()).metrics).toEqual({ loss: 0.2 });
  });
});

describe('what was there before the attempt', () => {
  it('is no result', async () => {
    write('m.csv', 'loss\n0.1\n');
    expect(await start('m.csv').result()).toMatchObject({
      reason: 'MissingMetric',
      message: expect.stringMatching(/^the trial wrote nothing to m.csv, and what was there .* is passed over/),
    });
  });

  it('is named as the cause if the attempt adds only other metrics', async () => {
    write('m.jsonl', '{"loss": 0.1}\n');
    const { result } = start('m.jsonl');
    append('m.jsonl', '{"auc": 0.9}\n');
    expect((await result()).message).toMatch(/^the trial added no "loss" .* passed over.*did report "auc"$/);
  });

  const MAY_BE_EARLIER = expect.stringContaining("may be an earlier trial's");

  it.each([
    ['m.csv', 'epoch,loss\n1,0.1\n', '1,0.9\n'],
    ['m.log', 'loss=0.1\n', 'loss=0.9\n'],
  ])('counts with a warning if %s has only a new time, and not once it grows', async (path, before, added) => {
    write(path, before);
    const { result, doubt } = start(path, 'loss', { take: 'best' });
    utimesSync(join(root, path), 1, 1);
    expect([(await result()).metrics, await doubt()]).toEqual([{ loss: 0.1 }, MAY_BE_EARLIER]);
    append(path, added);
    expect([(await result()).metrics, await doubt()]).toEqual([{ loss: 0.9 }, undefined]);
  });

  it.each([
    ['m.json', '[{"loss": 0.1}]', '[{"loss": 0.1}, {"loss": 0.9}]', 0.9, expect.stringContaining('new rows alone')],
    ['m.json', '[{"loss": 0.9}]', '[{"loss": 0.9}, {"loss": 0.1}]', 0.1, undefined],
    ['m.csv', 'epoch,loss\n1,0.10\n', 'epoch,loss\n1,0.1\n1,0.9\n', 0.9, undefined],
    ['m.csv', 'epoch,loss\n1,0.1\n', 'epoch,loss\n1,0.1\n2,0.9\n', 0.1, MAY_BE_EARLIER],
    ['m.csv', 'epoch,loss\n1,0.1\n', 'epoch,loss\n1,0.2\n2,0.9\n', 0.2, undefined],
    ['m.log', 'loss=0.1\n', 'loss=0.1\nloss=0.9\n', 0.1, MAY_BE_EARLIER],
  ])('reads %s, which held %j and is written anew as %j', async (path, before, after, loss, expected) => {
    write(path, before);
    const { curve, result, doubt } = start(path, 'loss', { take: 'best' });
    write(path, '');
    await curve();
    write(path, after);
    expect([(await result()).metrics, await doubt()]).toEqual([{ loss }, expected]);
  });

  it("gives no warning where the same bytes can only be the trial's own", async () => {
    const path = '$(TRIAL_DIR)/m.csv';
    write(path, 'loss\n0.1\n');
    const { result, doubt } = start(path);
    utimesSync(join(root, path), 1, 1);
    expect([(await result()).metrics, await doubt()]).toEqual([{ loss: 0.1 }, undefined]);
  });

  it.each([
    ['m.csv', 'epoch,loss\n1,0.1\n2,0.', '1,0.5\n'],
    ['m.log', 'epoch=1 loss=0.1\n', 'epoch=1 loss=0.5\n'],
    ['m.jsonl', '{"epoch": 1, "loss": 0.1}\n{"ep', '{"epoch": 1, "loss": 0.5}\n'],
  ])('does not count in %s, to which the attempt appends', async (path, before, added) => {
    write(path, before);
    const { result } = start(path, 'loss', { take: 'best' });
    append(path, added);
    expect(await result()).toEqual({ metrics: { loss: 0.5 }, curve: [[1, 0.5]] });
  });

  it('counts where the attempt is seen to write the same rows again', async () => {
    write('m.csv', 'epoch,loss\n1,0.1\n');
    const { curve, result } = start('m.csv', 'loss', { take: 'best' });
    write('m.csv', '');
    await curve();
    append('m.csv', 'epoch,loss\n1,0.1\n2,0.5\n');
    expect((await result()).metrics).toEqual({ loss: 0.1 });
  });

  it("does not compete with Lightning's next version", async () => {
    cpSync(join(FIXTURES, 'lightning/events'), join(root, 'logs'), { recursive: true });
    const { result } = start('logs', 'val_loss');
    write('logs/version_1/metrics.csv', 'val_loss\n7\n');
    expect((await result()).metrics).toEqual({ val_loss: 7 });
  });
});

describe('a folder', () => {
  it('does not choose between two files', async () => {
    const { result } = start('logs');
    write('logs/a.csv', 'loss\n1\n');
    write('logs/b.jsonl', '{"loss": 2}');
    expect((await result()).message).toContain('set trial.metricsFile to one of "a.csv", "b.jsonl"');
  });

  it.each([
    ['m.csv', 'loss\n0.35\n', 'loss\n0.4\n'],
    ['events.out.tfevents.1', eventsOf('tensorboardx'), eventsOf('tensorboardx')],
  ])('does not choose between the root and a folder that both have %s', async (file, inRoot, inFolder) => {
    const plain = start('logs');
    const ofRoot = start('logs', './loss');
    write(`logs/${file}`, inRoot);
    write(`logs/val/${file}`, inFolder);
    expect((await plain.result()).message).toContain('name the metric as one of "./loss", "val/loss"');
    expect((await ofRoot.result()).metrics['./loss']).toBe(0.35);
  });

  it('takes the last and the best of several event files, and follows no link', async () => {
    const last = start('logs');
    const best = start('logs', 'loss', { take: 'best' });
    const events = eventsOf('tensorboardx');
    const firstTwo = events.subarray(0, -46);
    write('logs/events.out.tfevents.10', events);
    write('logs/events.out.tfevents.9', firstTwo);
    symlinkSync('.', join(root, 'logs/again'));
    expect([(await last.result()).metrics, (await best.result()).metrics]).toEqual([{ loss: 0.35 }, { loss: 0.21 }]);
  });

  it('is refused if it has too many files', async () => {
    const { result } = start('logs');
    for (let i = 0; i <= 256; i++) write(`logs/${i}.csv`, 'a\n');
    expect((await result()).message).toBe('logs holds over 256 files of metrics: name a folder within it');
  });
});
