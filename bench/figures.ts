/** Statistics and printing for the benchmarks. */
import { cpus, totalmem } from 'node:os';

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

export function printHardware(): void {
  const memory = Math.round(totalmem() / 2 ** 30);
  console.log(`${cpus().length} × ${cpus()[0]?.model ?? '?'}, ${memory} GiB, Node ${process.version}\n`);
}

/** Prints a figure beside its goal. A miss sets the exit code. */
export function report(
  label: string,
  value: number,
  unit: string,
  goal?: { atMost: number } | { atLeast: number },
): void {
  const isMet = !goal || ('atMost' in goal ? value <= goal.atMost : value >= goal.atLeast);
  const verdict = goal
    ? `${isMet ? 'ok    ' : 'MISSED'} (${'atMost' in goal ? `≤ ${goal.atMost}` : `≥ ${goal.atLeast}`})`
    : '';
  console.log(`${label.padEnd(64)}${Number(value.toPrecision(3)).toString().padStart(8)} ${unit.padEnd(9)}${verdict}`);
  if (!isMet) process.exitCode = 1;
}
