import { expect, it } from 'vitest';
import { searchSpecSchema } from '../../api/spec/spec.ts';
import { Study } from '../study.ts';
import { pruningRuleOf } from './rule.ts';

const space = [{ name: 'x', type: 'float', min: 0, max: 1 }];
const STEPS = 60;
/** It falls from `end + gain` to about `end`. */
const curveTo = (end, gain = 0.2, steps = STEPS, pace = 6) =>
  Array.from({ length: steps }, (_, i) => [i + 1, end + gain * Math.exp(-(i + 1) / pace)]);

function prunerOf(ends, { pruning = {}, ...spec } = {}, metricsOf = () => ({})) {
  const pruner = pruningRuleOf(searchSpecSchema.parse({ space, pruning: { algorithm: 'auto', ...pruning }, ...spec }));
  ends.forEach((end, number) => {
    const trial = { params: { x: number / 10 }, state: 'Succeeded', metrics: { loss: end, ...metricsOf(end) } };
    pruner.observe(number, curveTo(end), trial);
  });
  return pruner;
}

/** The steps at which the pruner would stop a trial with this curve. */
function verdicts(pruner, curve, number = 99) {
  pruner.observe(number, [], { params: { x: 0.25 }, state: 'Running' });
  return curve.filter(([step], i) => pruner.shouldPrune(number, curve.slice(0, i + 1), step - 1)).map(([step]) => step);
}

const ENDS = [1, 1.1, 1.2, 1.3, 1.4, 1.5];

it('judges from a sixth of a run on, ever more seldom, never before minStep, and not near the end', () => {
  expect(verdicts(prunerOf(ENDS), curveTo(3))).toEqual([11, 15, 20, 28, 40]);
  expect(verdicts(prunerOf(ENDS, { pruning: { minStep: 30 } }), curveTo(3))).toEqual([30, 42]);
});

it('waits for three trials to finish, and spares one that leads', () => {
  expect(verdicts(prunerOf([1, 1.1]), curveTo(3))).toEqual([]);
  expect(verdicts(prunerOf(ENDS), curveTo(0.9))).toEqual([]);
});

it('spares a curve that is still falling, and stops a flat one at the same level', () => {
  const falling = curveTo(0.8, 2.5, STEPS, 9);
  expect(verdicts(prunerOf(ENDS), falling)).toEqual([]);
  expect(verdicts(prunerOf(ENDS), curveTo(falling[10][1], 0))[0]).toBe(11);
});

it('measures against the best trial that meets the constraints', () => {
  const constraints = [{ metric: 'size', max: 0 }];
  const meeting = (least) => prunerOf(ENDS, { constraints }, (end) => ({ size: least - end }));
  expect(verdicts(meeting(1), curveTo(1.4))).not.toEqual([]);
  expect([verdicts(meeting(1.5), curveTo(1.4)), verdicts(meeting(9), curveTo(3))]).toEqual([[], []]);
});

it('lets a doubtful trial go further after many were pruned in a row', () => {
  const pruner = prunerOf(ENDS);
  const [before] = verdicts(pruner, curveTo(1.08));
  for (let number = 10; number < 40; number++)
    pruner.observe(number, curveTo(9, 0, 5), { params: { x: 1 }, state: 'Pruned', metrics: { loss: 9 } });
  expect(verdicts(pruner, curveTo(1.08))[0] ?? STEPS).toBeGreaterThan(before);
});

it.each(['minimize', 'maximize'])('saves epochs and still finds the optimum, told to %s', (direction) => {
  const sign = direction === 'minimize' ? 1 : -1;
  const options = { space, seed: 1, maxTrials: 25, algorithm: 'sobol', objectives: [{ metric: 'score', direction }] };
  const [plain, pruned] = [undefined, { algorithm: 'auto' }].map((pruning) => {
    const study = new Study({ ...options, pruning });
    let epochs = 0;
    for (let trial = study.ask(); trial; trial = study.ask()) {
      const curve = curveTo((trial.params.x - 0.7) ** 2);
      const isPruned = curve.some(([step, loss]) => ++epochs && study.report(trial.number, step, sign * loss));
      if (!isPruned) study.tell(trial.number, sign * curve.at(-1)[1]);
    }
    return { epochs, best: study.best.number };
  });
  expect(pruned.best).toBe(plain.best);
  expect(pruned.epochs).toBeLessThan(0.6 * plain.epochs);
});

it("steers the search by a running trial's curve", () => {
  const [afterGood, afterBad] = [0, 9].map((end) => {
    const initialTrials = [0, 0.1, 0.2, 0.3, 0.4, 0.8].map((x) => ({ params: { x } }));
    const study = new Study({ space, seed: 1, initialTrials });
    for (const loss of [1.4, 1.3, 1.2, 1.1, 1]) {
      const { number } = study.ask();
      for (const [step, value] of curveTo(loss)) study.report(number, step, value);
      study.tell(number, loss);
    }
    const { number } = study.ask();
    for (const [step, value] of curveTo(end, 0.2, 50)) study.report(number, step, value);
    return study.ask().params.x;
  });
  expect(afterBad).toBeLessThan(0.55);
  expect(afterGood).toBeGreaterThan(0.55);
});
