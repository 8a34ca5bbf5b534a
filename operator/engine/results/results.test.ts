import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { jsonBytes } from '../../api/json.ts';
import { durationSeconds } from '../../api/schema/duration.ts';
import { checkSpec } from '../state/check-spec.ts';
import { LogScanner } from './log-scanner.ts';
import { failureParts, outcomeOf } from './outcome.ts';

const specWith = (fields = {}) => checkSpec({ space: [X], maxTrials: 1, trial: { image: 'i' }, ...fields }).value!;
const SPEC = specWith();

function scan(log: string | Uint8Array, spec = SPEC, chunkSize = 1000) {
  const scanner = new LogScanner(spec);
  const bytes = Buffer.from(log);
  for (let start = 0; start < bytes.length; start += chunkSize) scanner.write(bytes.subarray(start, start + chunkSize));
  return scanner.end();
}

const judge = (result: string, log: string | Uint8Array = '', spec = SPEC) =>
  outcomeOf(spec, { kind: 'exited', exitCode: 0, result }, scan(log, spec), false);

describe("the parts of a failure's message", () => {
  const crash = { kind: 'exited', exitCode: 1, result: '{"status": "fail", "error": "KeyError: 1"}' };

  it.each([
    [judge('', 'acc=1\nauc=2\n'), { reported: ['auc', 'acc'] }],
    [judge(''), { reported: [] }],
    [judge('-Infinity'), { value: '-Infinity' }],
    [judge('NaN'), { value: 'NaN' }],
    [outcomeOf(SPEC, crash, undefined, false), { error: 'KeyError: 1', withoutExitCode: 'KeyError: 1' }],
    [{ message: 'fold 2: exited with code 1: Oops' }, { error: 'Oops', withoutExitCode: 'fold 2: Oops' }],
  ])('are found in %j', (cause, parts) => {
    expect(failureParts(cause)).toEqual(parts);
  });
});

describe('a result in the log', () => {
  it.each([
    'loss=0.21',
    'loss: 0.21\n',
    'loss=9\nloss = 0.21\r\n',
    'Final loss: 0.21.',
    'loss=2.1e-01, acc=0.9',
    'loss=.21',
    '{"epoch": 3, "loss": 0.21, "train": {"loss": 9}}',
    '{"val loss": 9, "loss": 0.21, "other loss": 9}',
    "{'loss': 0.21, 'lr': 1e-05}",
    '{"level":"info","msg":"{\\"loss\\": 0.21}"}',
    'loss=0.21 val_loss=9 val/loss=9 val-loss=9 val.loss=9 loss_weight=9 --loss=9',
    'loss=0.21\nloss=hinge\nloss: Huber(1.0)\nloss: info',
    '2030-01-01 12:00:00,123 INFO:root:loss=0.21',
    'Training...loss=0.21',
    '\x1b[1mloss\x1b[0m: \x1b[32m0.21\x1b[0m\n',
    ' 10%|#   | 1/10 [00:01<00:09, loss=9]\r100%|####| 10/10 [00:09<00:00, loss=0.21]',
    '1/2 - loss: 9\b\b\b\b\b\b2/2 - loss: 0.2100\b\b',
    "loss: tensor(0.21, device='cuda:0', grad_fn=<NllLossBackward0>)",
    'loss=tensor([0.21])',
    "{'loss': np.float64(0.21)}",
    'loss tf.Tensor loss: tf.Tensor(0.21, shape=(), dtype=float32)',
    `${'x'.repeat(100_000)} loss=0.21 ${'y'.repeat(100_000)}`,
    Buffer.concat([Buffer.from([0xff, 0xfe, 0x80, 0x20]), Buffer.from('loss=0.21\n'), Buffer.from([0xc3])]),
  ])('is read from line %#', (log) => {
    expect(judge('', log)).toEqual({ metrics: { loss: 0.21 } });
  });

  it.each([
    ['loss=1e-05', 1e-5],
    ['loss: -3', -3],
    ['loss=\u22120.5', -0.5],
    ['loss: 93.5%', 93.5],
  ])('%s is %s', (log, loss) => expect(judge('', log)).toEqual({ metrics: { loss } }));

  it.each([
    'loss=nan',
    'loss: inf',
    'loss=-Infinity',
    '{"loss": NaN}',
    'loss=tensor(nan)',
    "{'loss': None}",
    'loss=',
    'loss=1e999',
  ])('fails the trial if the last is %s', (line) =>
    expect(judge('', `loss=0.5\n${line}\n`)).toMatchObject({ reason: 'NotFinite' }),
  );

  it.each(['0,21', '1,234.5', '1.2.3', '98/100', '1.2k', '[0.3, 0.2]'])('fails with its cause if it is %s', (value) => {
    expect(judge('', `loss=${value}`)).toEqual({
      reason: 'InvalidResult',
      message: expect.stringContaining(`${value}, which is ambiguous`),
    });
  });

  it('when missing, fails with how to report one, and with what was seen', () => {
    expect(judge('', 'Loss: 0.3').message).toMatch(
      /print a line such as loss=0.21.*\$TRIAL_RESULT; it did report "Loss"/,
    );
  });

  it('can be found by a pattern, which also adds further metrics', () => {
    const spec = specWith({ trial: { metricPatterns: { loss: 'error rate is (\\S+) now', n: '^rows (\\d+)$' } } });
    expect(judge('', 'loss=9\nthe error rate is 0.21 now\nrows 7', spec)).toEqual({ metrics: { loss: 0.21, n: 7 } });
  });

  it('can have any name', () => {
    const spec = specWith({ objectives: [{ metric: 'metrics/mAP50(B)' }, { metric: 'constructor' }] });
    expect(judge('', 'metrics/mAP50(B)=1 constructor=2', spec).metrics).toEqual({
      'metrics/mAP50(B)': 1,
      constructor: 2,
    });
  });

  it('is the same wherever a long line is cut', () => {
    for (let padding = 16_360; padding < 17_420; padding += 3) {
      const log = `${' '.repeat(padding)}loss=0.21 val_loss=9 ${' '.repeat(40_000)}`;
      expect(scan(log).readings.get('loss')).toEqual({ value: 0.21 });
    }
  });
});

describe('a curve', () => {
  it('is the values that come with a step or an epoch', () => {
    const log =
      'loss=9\nstep=0 loss=5\nEpoch [1/9], Step [600/600], loss: 4\n{"epoch": 2, "loss": 3}\nepoch 2 loss=2\nepoch 3 loss=nan\nepoch 1 loss=8';
    expect(scan(log).curve).toEqual([
      [0, 5],
      [1, 4],
      [2, 2],
    ]);
  });
});

describe('the tail of a log', () => {
  it('is what a terminal would show, without control codes', () => {
    expect(scan('a\n 1%\r50%\r100%\r\n\x1b[31mboom\x1b[0m\x07\n\n').tail).toBe('a\n100%\nboom');
  });
});

describe('a result file', () => {
  it.each([
    '0.21',
    '\uFEFF 0.21\r\n',
    '{"loss": 0.21}',
    '{"loss": 0.21, "status": "ok", "model": "x", "auc": NaN}',
    'tensor(0.21)',
  ])('can be %j, and beats the log', (result) => expect(judge(result, 'loss=9')).toEqual({ metrics: { loss: 0.21 } }));

  it.each([
    ['nan', 'NotFinite'],
    ['{"loss": NaN}', 'NotFinite'],
    ['{"loss": -Infinity}', 'NotFinite'],
    ['{"loss": null}', 'NotFinite'],
    ['{"status": "fail", "loss": 0}', 'ReportedFailure'],
    ['{"acc": 1}', 'MissingMetric'],
    ['{"loss": "low"}', 'InvalidResult'],
    ['{"loss": 0.2', 'InvalidResult'],
    ['0,21', 'InvalidResult'],
    ['0.1\n0.2', 'InvalidResult'],
    ['[0.1, 0.2]', 'InvalidResult'],
    ['0'.repeat(4096), 'InvalidResult'],
  ])('fails the trial in case %#', (result, reason) => expect(judge(result, 'loss=1')).toMatchObject({ reason }));

  it('does not save a trial that exits with an error', () => {
    const exit = { kind: 'exited', exitCode: 1, result: '0.21' };
    expect(outcomeOf(SPEC, exit, undefined, false)).toMatchObject({ reason: 'NonZeroExit' });
  });
});

describe('fuzzing', () => {
  const pieces = [
    'loss',
    '=',
    ':',
    '"',
    "'",
    '{',
    '}',
    '[',
    ']',
    '(',
    '\\',
    ' ',
    '\r',
    '\n',
    '\x1b[',
    '\x1b]',
    '\b',
    '0',
    '.',
    ',',
    'e',
    '-',
    'nan',
    'NaN',
    'tensor(',
    'step ',
    'Epoch 1',
    '%|',
    '|',
    '[00:01<',
    'val ',
    '0.5',
    'h',
    'ms',
    '\ud83d',
  ];
  const piece = fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary', maxLength: 3 }));
  const run = fc.tuple(piece, fc.constantFrom(1, 1, 1, 1, 1, 2, 3000)).map(([text, count]) => text.repeat(count));
  const text = fc.array(run, { maxLength: 25 }).map((parts) => parts.join(''));
  const options = { seed: 1, numRuns: 1500 };
  const isSound = (outcome) => (outcome.metrics ? Number.isFinite(outcome.metrics.loss) : outcome.message.length > 0);

  it('finds no log that crashes or hangs the scanner', async () => {
    const check = (log) => isSound(judge('', log)) && jsonBytes(scan(log).tail) <= 1500;
    await fc.assert(fc.property(fc.oneof(text, fc.uint8Array()), check), options);
  });

  it('finds no log whose reading depends on how it arrives', async () => {
    const check = (log, size) =>
      void expect(scan(log.slice(0, 5000), SPEC, size).readings).toEqual(scan(log.slice(0, 5000)).readings);
    await fc.assert(fc.property(text, fc.integer({ min: 1, max: 50 }), check), { ...options, numRuns: 300 });
  });

  it('finds no result file that crashes or hangs its parser', async () => {
    await fc.assert(
      fc.property(fc.oneof(text, fc.json()), (result) => isSound(judge(result.slice(-4096)))),
      options,
    );
  });

  it('finds no number that is misread', async () => {
    const check = (loss) =>
      judge('', `loss=${loss}`).metrics.loss === loss && judge(String(loss)).metrics.loss === loss;
    await fc.assert(fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), check), options);
  });

  it('finds no duration that crashes or hangs its parser', async () => {
    await fc.assert(
      fc.property(text, (duration) => !(durationSeconds(duration) < 0)),
      options,
    );
    const sums = (h, m, s) => durationSeconds(`${h}h${m}m${s}s`) === h * 3600 + m * 60 + s;
    await fc.assert(fc.property(fc.nat(999), fc.nat(999), fc.nat(999), sums), options);
  });
});
