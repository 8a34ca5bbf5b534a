/**
 * `npm run bench:logs [-- CHECKOUT]`: the rate and the memory of reading 1 GB of each kind of log. With the path of
 * another built checkout, it also gives the ratio to that one's rate.
 */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { LINE_PIECE, LogScanner } from '../../operator/engine/results/log-scanner.ts';
import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { printHardware } from '../figures.ts';

const GIGABYTE = Number(process.env.PARZEN_LOG_BYTES ?? 1e9);

const KINDS: Record<string, (i: number) => string> = {
  'no metric': (i) => `2030-01-01 12:00:00,${i % 1000} INFO loaded shard ${i} of the data from disk in 0.${i}s\n`,
  'steps, but no metric': (i) => `2030-01-01 12:00:00 INFO epoch=${i >> 9} batch ${i} lr=0.001 acc=0.91\n`,
  'a value on each line': (i) => `2030-01-01 12:00:00 INFO epoch=${i} lr=0.001 loss=${1 / (i + 2)} acc=0.91\n`,
  'tqdm bars': (i) =>
    `\rEpoch 3:  45%|████▌     | ${i}/99999 [00:01<00:09, 83.87it/s, loss=${(1 / (i + 2)).toFixed(6)}]`,
  'Keras bars': (i) =>
    `\b\b\b\b\r\x1b[1m${i}/99999\x1b[0m \x1b[32m━━━━━━\x1b[0m 3s 27ms/step - accuracy: 0.26 - loss: 1.${i}`,
  'one endless line': (i) => `weights ${i} 0.${i} ${i % 8 ? 'kept' : `loss=0.${i}`} `,
};

const spec = checkSpec({ space: [{ name: 'x', type: 'int', min: 0, max: 1 }], maxTrials: 1, trial: {} }).value;

function measure(Scanner: typeof LogScanner, block: Buffer): { rate: number; heapMiB: number } {
  if (!spec) throw new Error('the spec of the benchmark is invalid');
  const scanner = new Scanner(spec);
  const began = process.cpuUsage();
  let bytes = 0;
  let heap = 0;
  for (; bytes < GIGABYTE; bytes += block.length) {
    for (let at = 0; at < block.length; at += LINE_PIECE) scanner.write(block.subarray(at, at + LINE_PIECE));
    heap = Math.max(heap, process.memoryUsage().heapUsed);
  }
  scanner.end();
  return { rate: bytes / process.cpuUsage(began).user, heapMiB: heap / 2 ** 20 };
}

const otherPath = process.argv[2] && resolve(process.argv[2], 'dist/operator/engine/results/log-scanner.js');
if (otherPath && !existsSync(otherPath)) throw new Error(`${otherPath} is missing: run npm run build there`);
const other = otherPath ? ((await import(otherPath)) as { LogScanner: typeof LogScanner }) : undefined;

printHardware();
for (const [kind, line] of Object.entries(KINDS)) {
  const block = Buffer.from(Array.from({ length: 50_000 }, (_, i) => line(i)).join(''));
  const { rate, heapMiB } = measure(LogScanner, block);
  const ratio = other ? `, ${(rate / measure(other.LogScanner, block).rate).toFixed(2)} of the other's rate` : '';
  console.log(`${kind}: ${rate.toFixed(0)} MB/s, heap at most ${heapMiB.toFixed(0)} MiB${ratio}`);
}
