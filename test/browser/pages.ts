/** A dashboard over a folder of jobs, and ways to read its pages. */
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Journal } from '../../client/local/state/journal.ts';
import { specSchema } from '../../operator/api/spec/spec.ts';
import { INITIAL_STATUS } from '../../operator/api/status/status.ts';
import { Folder } from '../local/harness.ts';
import { shellJob } from '../support/jobs.ts';
import { launchChromium, serve, settled } from './harness.ts';

/**
 * Starts a browser and a server for the tests of one file. `it` gives each test `open`, which opens a job's name or a
 * whole address. Any dialog, script error or breach of the page's policy fails the test.
 */
export function withDashboard() {
  const folder = new Folder();
  const server = { address: '' };
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
    server.address = (await serve(folder)).address;
  });
  afterAll(async () => {
    await browser?.close();
    folder.remove();
  });
  const it = test.extend({
    // eslint-disable-next-line no-empty-pattern -- vitest reads a fixture's dependencies from this pattern
    open: async ({}, use) => {
      const contexts = [];
      const faults = [];
      await use(async (target: string, options = {}) => {
        const context = await browser.newContext({ viewport: { width: 1400, height: 1000 }, ...options });
        contexts.push(context);
        const page = await context.newPage();
        page.on('dialog', (dialog) => faults.push(dialog.message()) && dialog.dismiss());
        page.on('pageerror', (error) => faults.push(error.stack));
        page.on('console', (message) => /Security Policy/.test(message.text()) && faults.push(message.text()));
        await page.addInitScript(recordCanvasTexts);
        const route = target && `default/${target.replaceAll('+', ',default/')}`;
        await page.goto(/^(http|file):/.test(target) ? target : `${server.address}#/${route}`);
        await settled(page);
        return page;
      });
      for (const context of contexts) await context.close();
      expect(faults).toEqual([]);
    },
  });
  return { folder, server, it };
}

/** Runs in the page. It makes each canvas keep a list of the texts that are drawn on it, for `textsOf`. */
function recordCanvasTexts() {
  const { prototype } = CanvasRenderingContext2D;
  const { fillText, clearRect } = prototype;
  prototype.clearRect = function (...area) {
    this.canvas.texts = [];
    clearRect.apply(this, area);
  };
  prototype.fillText = function (text, ...place) {
    (this.canvas.texts ??= []).push(text);
    fillText.call(this, text, ...place);
  };
}

/** The texts that a chart shows. */
export function textsOf(chart): Promise<string[]> {
  return chart
    .locator('canvas')
    .first()
    .evaluate((canvas) => canvas.texts ?? []);
}

/**
 * Stores a finished job with these trials, which is much quicker than running it. A trial has succeeded unless it says
 * otherwise. To store a job again is to edit it.
 */
export function storeJob(folder: Folder, name: string, spec: object, given: object[], metadata = {}) {
  const path = join(folder.path, '.parzen', name);
  mkdirSync(path, { recursive: true });
  const trials = given.map((trial, number) => {
    const [startTime, endTime] = [0, 1 + (number % 2)].map((s) => new Date((2 * number + s) * 1000).toISOString());
    return { number, state: 'Succeeded', params: { x: number / given.length }, startTime, endTime, ...trial };
  });
  const counts = { ...INITIAL_STATUS.counts };
  for (const { state } of trials) counts[state.toLowerCase()]++;
  const manifest = shellJob(name, 'true', { maxTrials: trials.length || 1, ...spec });
  const journal = new Journal(path);
  const identity = { name, uid: name, generation: 1, ...metadata };
  journal.writeJob({ ...manifest, metadata: identity, spec: specSchema.parse(manifest.spec) });
  journal.writeStatus({ ...INITIAL_STATUS, phase: 'Succeeded', counts, trials });
  journal.close();
}

export const card = (page, name: string) => page.getByRole('region', { name, exact: true });
export const column = (page, index: number) => page.locator(`.trials td:nth-child(${index})`).allInnerTexts();
export const cells = (page, row: string) => page.getByRole('row', { name: row }).getByRole('cell');
export const eventually = (read) => expect.poll(read, { timeout: 30_000 });
export const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, i) => make(i));

/** Where a chart has a colour of the style sheet, as shares of its width and height. */
export function painted(chart, colour: string) {
  return chart
    .locator('canvas')
    .first()
    .evaluate((canvas, name) => {
      const { width, height } = canvas;
      const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`);
      const wanted = [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16));
      const { data } = canvas.getContext('2d').getImageData(0, 0, width, height);
      const points = [];
      for (let i = 0; i < data.length; i += 4) {
        const isMatch = data[i + 3] > 100 && wanted.every((level, k) => Math.abs(data[i + k] - level) < 6);
        if (isMatch) points.push({ x: ((i / 4) % width) / width, y: Math.floor(i / 4 / width) / height });
      }
      return points;
    }, colour);
}

export async function downloaded(page, link) {
  const [download] = await Promise.all([page.waitForEvent('download'), link.click()]);
  return [download.suggestedFilename(), readFileSync(await download.path(), 'utf8')];
}
