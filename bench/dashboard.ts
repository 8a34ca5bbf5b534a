/**
 * Times the dashboard on a job of 20,000 trials, and `parzen --help`. After `npm run build`: node bench/dashboard.ts
 * The trials come from a real random search, and are written straight to a journal to spare 20,000 processes.
 */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium, type Page } from 'playwright-core';
import { Journal } from '../client/local/state/journal.ts';
import { API_VERSION } from '../operator/api/job.ts';
import { specSchema } from '../operator/api/spec/spec.ts';
import { INITIAL_STATUS, type Trial } from '../operator/api/status/status.ts';
import { Study } from '../operator/search/study.ts';

const PARZEN = join(import.meta.dirname, '../dist/cli/main.js');
const TRIALS = 20_000;
const REPEATS = 5;

function writeJob(stateDir: string, name: string, seed: number): void {
  const folder = join(stateDir, name);
  const space = ['a', 'b', 'c', 'd', 'e', 'f'].map((name) => ({ name, type: 'float' as const, min: -1, max: 1 }));
  const search = { space, algorithm: 'random' as const, seed, maxTrials: TRIALS };
  const study = new Study(search);
  const trials: Trial[] = [];
  for (let trial = study.ask(); trial; trial = study.ask()) {
    const loss = Object.values(trial.params).reduce<number>((sum, x, i) => sum + Number(x) ** 2 / (i + 1), 0);
    const [startTime, endTime] = [trial.number, trial.number + 1].map((n) => new Date(n * 1000).toISOString());
    study.tell(trial.number, loss);
    trials.push({ ...trial, state: 'Succeeded', metrics: { loss }, createTime: startTime, startTime, endTime });
  }
  mkdirSync(folder);
  const journal = new Journal(folder);
  const metadata = { name, uid: name, generation: 1 };
  const spec = specSchema.parse({ ...search, trial: {} });
  journal.writeJob({ apiVersion: API_VERSION, kind: 'TuningJob', metadata, spec });
  const counts = { ...INITIAL_STATUS.counts, succeeded: TRIALS };
  journal.writeStatus({ ...INITIAL_STATUS, phase: 'Succeeded', counts, best: study.best, trials });
  journal.close();
}

async function time(name: string, work: (repeat: number) => unknown): Promise<void> {
  const times: number[] = [];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    const began = performance.now();
    await work(repeat);
    times.push(Math.round(performance.now() - began));
  }
  console.log(`${name}: median ${times.toSorted((a, b) => a - b)[REPEATS >> 1]!} ms, of ${times.join(' ')}`);
}

async function timePage(page: Page, address: string): Promise<void> {
  /** Waits for the redrawing that an input queues. */
  const painted = async (): Promise<void> => {
    for (let i = 0; i < 3; i++) await page.evaluate('new Promise(requestAnimationFrame)');
  };
  const open = async (): Promise<void> => {
    await page.goto('about:blank');
    await page.goto(address);
    await page.locator('.history[aria-busy=false]').waitFor();
  };
  await time('open, to the first chart', open);
  await time('open, to every chart and the importance', async () => {
    await open();
    await page.locator('[aria-busy=true]').first().waitFor({ state: 'detached' });
  });
  await time('sort', () => page.getByRole('button', { name: 'c', exact: true }).dispatchEvent('click').then(painted));
  await time('filter', (repeat) => page.getByRole('searchbox').fill(`b<0.${repeat}`).then(painted));
  await page.locator('.parallel').scrollIntoViewIfNeeded();
  const { x, y } = (await page.locator('.parallel').boundingBox())!;
  await time('brush', async (repeat) => {
    await page.mouse.move(x + 50, y + 50 + 50 * repeat);
    await page.mouse.down();
    await page.mouse.move(x + 50, y + 80 + 50 * repeat);
    await page.mouse.up();
    await painted();
  });
  await page.locator('.rank').scrollIntoViewIfNeeded();
  await time('pick another parameter for the contour and rank plots', async (repeat) => {
    await page.getByLabel('Up').selectOption({ index: 5 - (repeat % 4) });
    await painted();
  });
  const update = await page.waitForResponse(/next=/);
  console.log(`an update with no news: ${(await update.body()).length} bytes`);
  await time('compare two such jobs', async () => {
    await page.goto('about:blank');
    await page.goto(`${address},default/other`);
    await page.locator('.distribution[aria-busy=false]').waitFor();
  });
}

await time('parzen --help', () => execFileSync(process.execPath, [PARZEN, '--help']));
const stateDir = mkdtempSync(join(tmpdir(), 'parzen-bench-'));
writeJob(stateDir, 'large', 1);
writeJob(stateDir, 'other', 2);
const server = spawn(process.execPath, [PARZEN, 'dashboard', 'large', '--state-dir', stateDir, '--port', '0']);
try {
  const address = String((await once(server.stdout, 'data'))[0]).trim();
  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu'] });
  await timePage(await browser.newPage({ viewport: { width: 1440, height: 900 } }), address).finally(() =>
    browser.close(),
  );
} finally {
  server.kill();
  rmSync(stateDir, { recursive: true });
}
