import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { jsonBytes } from '../../operator/api/json.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { EngineHarness } from '../../test/support/engine-harness.ts';
import { largeExport } from '../../test/support/exports.ts';
import { InputError } from '../errors.ts';
import { exportBytes, readExport } from './export-file.ts';
import { exportedJob } from './export-job.ts';
import { divideTrials } from './import-to-cluster.ts';

const JOB = largeExport('job', 5);
const BYTES = await buffer(exportBytes(JOB));
const LINES = gunzipSync(BYTES).toString().trimEnd().split('\n');

const read = async (bytes: Buffer) => (await readExport(Readable.from([bytes]), 'file')).job;
const packed = (lines: string[]) => gzipSync(`${lines.join('\n')}\n`);
const edited = (line: number, from: string, to: string) => packed(LINES.with(line, LINES[line].replace(from, to)));

it('reads back any parameters exactly', async () => {
  const params = JSON.parse('{"__proto__": null, "x": 5e-324, "text": "a\\n\\u2028\\ud800é😀", "list": [{}, null]}');
  const job = { ...JOB, status: { ...JOB.status, trials: JOB.status.trials.map((trial) => ({ ...trial, params })) } };
  const { status } = await read(await buffer(exportBytes(job)));
  expect(JSON.stringify(status.trials)).toBe(JSON.stringify(job.status.trials));
});

it.for([
  ['a manifest', Buffer.from('apiVersion: parzen.dev/v1\n'), 'is not a file that parzen export wrote'],
  ['other JSON', packed(['{"kind": "List"}']), 'is not a file that parzen export wrote'],
  ['a later version', edited(0, '"version":1', '"version":2'), 'has version 2 of the format'],
  ['a later field', edited(0, '"spec":{', '"spec":{"novel":1,'), 'If a later release of Parzen wrote this file'],
  ['a name that is a path', edited(0, '"name":"job"', '"name":"../job"'), 'line 1: metadata.name'],
  ['endless trials', edited(0, '"pruned":0', '"pruned":900000'), 'which no job can have'],
  ['a lost trial', packed(LINES.toSpliced(2, 1)), 'line 3 has trial 2, not 1'],
  ['a lost end', packed(LINES.slice(0, -1)), 'it ends after 4 of its 5 trials'],
  ['two exports', Buffer.concat([BYTES, BYTES]), 'line 7 follows its last trial'],
  ['a changed state', edited(1, 'Succeeded', 'Failed'), 'do not match its counts'],
  ['an unknown state', edited(1, 'Succeeded', 'Done'), 'line 2: trial.state'],
  ['a torn line', edited(1, '}', ''), 'line 2 is not JSON'],
  ['an endless line', gzipSync(Buffer.alloc(3e6)), 'a line of over'],
])('refuses %s', async ([, bytes, message]) => {
  await expect(read(bytes)).rejects.toThrow(message);
});

it('refuses a file that is cut anywhere, and never reads a changed one as another job', async () => {
  const place = fc.nat(BYTES.length - 1);
  const isSafe = async (at: number, change: number) => {
    await expect(read(BYTES.subarray(0, at))).rejects.toThrow(InputError);
    const outcome = await read(Buffer.from(BYTES.with(at, BYTES[at] ^ change))).catch((error: unknown) => error);
    // Some bytes of gzip's own header, such as the time, are no part of the content.
    if (!(outcome instanceof InputError)) expect(outcome).toEqual(JOB);
  };
  await fc.assert(fc.asyncProperty(place, fc.integer({ min: 1, max: 255 }), isSafe), { seed: 1, numRuns: 300 });
});

it.for([{}, { validation: { folds: 2 } }])('stops the trials in flight, which then run again: %o', async (more) => {
  const spec = { parallelism: 2, timeout: '1h', ...more };
  const source = await EngineHarness.started(spec);
  await source.pass(5);
  const { status } = exportedJob(source.job, 'cluster');
  expect(status.counts).toMatchObject({ running: 0, pending: 0, stopped: 2 });

  const target = new EngineHarness(spec);
  target.time += 86_400_000;
  target.job.status = status;
  await target.settle();
  expect(target.trials.map(({ params }) => params)).toEqual(source.trials.map(({ params }) => params));
  expect(target.running).toEqual(source.running.map((key) => key.replace(/0$/, '1')));
});

it('carries the usage, in which an attempt that was running is unmeasured', () => {
  const usage = { seconds: 5, cpuSeconds: 10, gpuSeconds: 1, unmeasured: 1 };
  const trials = ['Running', 'Pending'].map((state, number) => ({ number, state, params: {} }));
  const { status } = exportedJob({ ...JOB, status: { ...JOB.status, usage, trials } }, 'cluster');
  expect(status.usage).toEqual({ ...usage, unmeasured: 2 });
});

it('leaves behind the labels and annotations by which a tool would take the copy for its own', async () => {
  const { job } = await EngineHarness.started({});
  const labels = { team: 'a', 'app.kubernetes.io/instance': 'b', 'velero.io/restore-name': 'c' };
  const annotations = { 'argocd.argoproj.io/tracking-id': 'd' };
  const { metadata } = exportedJob({ ...job, metadata: { ...job.metadata, labels, annotations } }, 'cluster');
  expect([metadata.labels, metadata.annotations]).toEqual([{ team: 'a' }, undefined]);
});

it('divides trials into objects of a size that a cluster takes, and keeps unfinished ones in the status', () => {
  const { metadata, spec, status } = largeExport('job', 3000);
  status.trials[7].state = 'Stopped';
  const { archives, listed } = divideTrials({ metadata, spec }, status);
  expect([...archives.flat(), ...listed].sort((a, b) => a.number - b.number)).toEqual(status.trials);
  expect([listed[0].number, listed.at(-1).number]).toEqual([7, 2999]);
  expect(Math.max(...[...archives, listed].map(jsonBytes))).toBeLessThan(LIMITS.objectBytes * 0.6);
});
