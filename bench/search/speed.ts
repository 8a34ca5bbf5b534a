/**
 * `node speed.ts ALGORITHM PARAMETERS HISTORY [messy]` prints what a suggestion costs at that length of history, as JSON.
 * Of a messy history, some trials have failed, and most others were pruned at some step.
 */
import type { Params } from '../../operator/api/space/space.ts';
import { searchSpecSchema } from '../../operator/api/spec/spec.ts';
import { median } from '../../operator/search/math/scalars.ts';
import { Search, type Observation } from '../../operator/search/search.ts';

const algorithm = process.argv[2];
const parameters = Number(process.argv[3]);
const history = Number(process.argv[4]);
const space = Array.from({ length: parameters }, (_, i) => ({ name: `x${i}`, type: 'float', min: 0, max: 1 }));
const spec = { ...searchSpecSchema.parse({ space, algorithm }), seed: 1 };
const search = new Search(spec);
const random = new Search({ ...spec, algorithm: 'random' });

function runTrial(number: number, source: Search): void {
  const params = source.suggest(number)!;
  const loss = Object.values(params).reduce<number>((total, x) => total + (Number(x) - 0.3) ** 2, 0);
  search.observe({
    number,
    params,
    ...(process.argv[5] ? messyEnd(number, params, loss) : { state: 'Succeeded', metrics: { loss } }),
  });
}

function messyEnd(number: number, params: Params, loss: number): Omit<Observation, 'number' | 'params'> {
  const state = Number(params.x0) > 0.8 ? 'Failed' : number % 3 === 0 ? 'Succeeded' : 'Pruned';
  const length = state === 'Succeeded' ? 20 : 1 + (number % 19);
  const curve = Array.from({ length }, (_, i): [number, number] => [i + 1, loss + 1 / (i + 1)]);
  return { state, metrics: { loss: loss + 1 / length }, curve };
}

/** Processor time, which other work on the machine does not inflate. */
function milliseconds(work: () => void): number {
  const before = process.threadCpuUsage();
  work();
  const { user, system } = process.threadCpuUsage(before);
  return (user + system) / 1000;
}

for (let number = 0; number < history; number++) runTrial(number, random);
const first = milliseconds(() => runTrial(history, search));
const rounds = Array.from({ length: algorithm === 'auto' ? 5 : 61 }, () => {
  search.forgetFrom(history);
  const elapsed = milliseconds(() => {
    for (let i = 0; i < 10; i++) runTrial(history + i, search);
  });
  return elapsed / 10;
});
const mebibytes = process.resourceUsage().maxRSS / 1024;
console.log(JSON.stringify({ first, each: median(rounds.sort((a, b) => a - b)), mebibytes }));
