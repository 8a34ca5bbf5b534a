/** Every axis runs over positions from 0 to 1, so that one chart can mix linear, log and categorical ones. */

export type Tick = [position: number, label: string];

export interface Scale {
  at(value: number): number;
  valueAt(position: number): number;
  ticks: Tick[];
}

const TICKS_WANTED = 5;

export function tickLabel(value: number): string {
  const clean = Number(value.toPrecision(12));
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-3 || size >= 1e6) ? clean.toExponential().replace('e+', 'e') : String(clean);
}

function linearTicks(low: number, high: number, isWhole: boolean): number[] {
  const rough = high / TICKS_WANTED - low / TICKS_WANTED;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(isWhole ? 1 : 0, unit * ([1, 2, 5].find((factor) => factor * unit >= rough * 0.8) ?? 10));
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.min(4 * TICKS_WANTED, Math.floor(high / step + 1e-9) - first + 1);
  return Array.from({ length }, (_, i) => (first + i) * step);
}

function logTicks(low: number, high: number, isWhole: boolean): number[] {
  const from = Math.floor(Math.log10(low));
  const decades = Math.log10(high) - Math.log10(low);
  if (decades < 1) return linearTicks(low, high, isWhole).filter((value) => value > 0);
  const stride = Math.ceil(decades / (TICKS_WANTED + 1));
  const powers = Array.from({ length: Math.ceil(decades) + 2 }, (_, i) => from + i).filter((p) => p % stride === 0);
  return powers
    .flatMap((power) => (decades < 2.5 ? [1, 2, 5] : [1]).map((factor) => Number(`${factor}e${power}`)))
    .filter((value) => value >= low && value <= high);
}

/** Maps `low` to 0 and `high` to 1. Values are halved first, so that `high - low` cannot overflow. */
export function numericScale(low: number, high: number, isLog = false, isWhole = false): Scale {
  const half = (value: number): number => (isLog ? Math.log(value) : value) / 2;
  const start = half(low);
  const width = half(high) - half(low);
  if (!(width > 0)) return { at: () => 0.5, valueAt: () => low, ticks: [[0.5, tickLabel(low)]] };
  const at = (value: number): number => (half(value) - start) / width;
  const valueAt = (position: number): number => {
    const value = 2 * (start + position * width);
    return isLog ? Math.exp(value) : value;
  };
  const values = (isLog ? logTicks : linearTicks)(low, high, isWhole);
  return { at, valueAt, ticks: values.map((value) => [Number(at(value).toFixed(9)), tickLabel(value)]) };
}

export function extentOf(values: Iterable<number>): [low: number, high: number] {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

/** At most `count` items, evenly spread, the first and the last among them. */
export function thinned<T>(items: readonly T[], count: number): readonly T[] {
  if (items.length <= count) return items;
  const stride = (items.length - 1) / (count - 1);
  return Array.from({ length: count }, (_, i) => items[Math.round(i * stride)] as T);
}
