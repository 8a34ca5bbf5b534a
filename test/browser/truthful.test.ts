/** What a page shows must be true, and stay true as the job and the user's choices change. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'vitest';
import { storedName } from '../../client/job-name.ts';
import { HANG, shellJob, until, X } from '../support/jobs.ts';
import { brush, settled } from './harness.ts';
import { card, cells, column, eventually, painted, storeJob, textsOf, times, withDashboard } from './pages.ts';

const { folder, it } = withDashboard();
const CLIPBOARD = { permissions: ['clipboard-read', 'clipboard-write'] };
const Z = { ...X, name: 'z' };
const results = (metric: string, values: number[]) => values.map((value) => ({ metrics: { [metric]: value } }));
const texts = async (locator) => (await locator.allInnerTexts()).map((text) => text.trim());

it("shows each compared job's own best and what it was tuned for, in whatever order they are ticked", async ({
  open,
}) => {
  storeJob(folder, 'low', { objectives: [{ metric: 'value' }] }, results('value', [5, 2, 7, 9]));
  storeJob(folder, 'lower', { objectives: [{ metric: 'value' }] }, results('value', [1, 4, 4, 4]));
  storeJob(
    folder,
    'high',
    { objectives: [{ metric: 'value', direction: 'maximize' }] },
    results('value', [0, 3, 8, 1]),
  );
  const page = await open('high+low+lower');
  expect(await texts(cells(page, 'Lowest value'))).toEqual([
    'tuned to maximize it',
    '2 in trial 1',
    '1 in trial 0 Best',
  ]);
  expect(await texts(cells(page, 'Tuned for'))).toEqual(['value (maximize)', 'value (minimize)', 'value (minimize)']);
  expect((await texts(cells(page, 'Its own best')))[0]).toBe('value 8 in trial 2');
  expect(await texts(page.locator('.side-by-side tr').last().getByRole('cell'))).toEqual(['0.5', '0.25', '0.0']);
  expect(await card(page, 'Progress').innerText()).toContain('high is left out');
});

it('says why a compared job takes no part, and gives no badge to a job with no rival', async ({ open }) => {
  storeJob(folder, 'plain', {}, results('loss', [3, 2]));
  storeJob(folder, 'other', { objectives: [{ metric: 'error' }] }, results('error', [6, 5]));
  storeJob(folder, 'unmet', { constraints: [{ metric: 'loss', max: 0 }] }, results('loss', [1]));
  const page = await open('plain+other+unmet');
  expect(await texts(cells(page, 'Lowest loss'))).toEqual([
    '2 in trial 1',
    'no result has loss',
    'no result meets the constraints',
  ]);
  expect((await texts(cells(page, 'Its own best')))[1]).toBe('error 5 in trial 1');
  expect(await texts(cells(page, /^Constraints/))).toEqual(['none', 'none', 'loss ≤ 0']);

  await page.getByLabel('By', { exact: true }).selectOption('time in trials');
  await eventually(() => textsOf(page.locator('.history'))).toContain('2s');
  await page.getByLabel('By', { exact: true }).selectOption('trials');
  await eventually(() => textsOf(page.locator('.history'))).toContain('trials');
  expect((await textsOf(page.locator('.history'))).filter((text) => /\ds$/.test(text))).toEqual([]);
});

it('shows the limits of a job, the one that a trial breaks, and that compared jobs differ in them', async ({
  open,
}) => {
  storeJob(folder, 'loose', { constraints: [{ metric: 'loss', min: 1, max: 9 }] }, results('loss', [2, 5]));
  storeJob(folder, 'tight', { constraints: [{ metric: 'loss', min: 3 }] }, results('loss', [2, 5]));
  const page = await open('tight?trial=0');
  expect(await page.locator('.title').innerText()).toContain('loss ≥ 3');
  expect(await page.getByRole('dialog').innerText()).toContain('The job needs loss ≥ 3, and this trial had 2.');
  await page.goto(page.url().replace(/#.*/, '#/default/loose,default/tight'));
  await page.getByText('These jobs have different constraints.').waitFor();
  expect(await texts(cells(page, /^Constraints/))).toEqual(['1 ≤ loss ≤ 9', 'loss ≥ 3']);
});

it('opens on two parameters that were active together', async ({ open }) => {
  const kind = { name: 'kind', type: 'choice', values: ['a', 'b'] };
  const space = [kind, { ...X, when: { kind: ['a'] } }, { ...Z, when: { kind: ['b'] } }];
  const trials = [
    { kind: 'a', x: 0 },
    { kind: 'b', z: 1 },
  ].map((params, loss) => ({ params, metrics: { loss } }));
  storeJob(folder, 'apart', { space }, trials);
  expect(await (await open('apart')).locator('.chart.contour').getAttribute('aria-label')).toBe(
    'Contours of loss over x and kind',
  );
});

it('copies a command that reruns a trial, and arguments only where the command takes them', async ({ open }) => {
  const script = 'echo "loss=${1#--learning-rate=}"; cat "$2" >"$TRIAL_DIR/config"';
  const command = ['sh', '-c', script, 'sh', '--learning-rate=$(params.x)', '$(trial.config)'];
  const { status } = await folder.run(shellJob('flags', '', { maxTrials: 2, trial: { command } }));
  const other = status.trials[1 - status.best.number];
  const page = await open('flags', CLIPBOARD);
  const copied = async (place) => {
    await place.getByRole('button', { name: 'Copy command' }).click();
    await place.getByRole('button', { name: 'Copied' }).waitFor();
    return page.evaluate(() => navigator.clipboard.readText());
  };
  expect(`${await copied(page)}\n`).toBe((await folder.parzen('best', 'flags', '-o', 'command')).stdout);
  expect(await page.getByRole('button', { name: 'Copy as arguments' }).count()).toBe(0);
  await page.getByRole('button', { name: `Open trial ${other.number}` }).click();
  const output = execFileSync('sh', ['-c', `${await copied(page.getByRole('dialog'))} && cat flags-trial-*/config`], {
    cwd: folder.path,
    encoding: 'utf8',
  });
  expect(output.split(String(other.params.x))).toHaveLength(3);
  const json = page.getByRole('dialog').getByRole('button', { name: 'Copy as JSON' });
  await json.click({ delay: 100 });
  await eventually(() => page.evaluate(() => navigator.clipboard.readText())).toBe(JSON.stringify(other.params));

  await folder.run(shellJob('flags', '', { maxTrials: 3, trial: { command } }));
  await eventually(() => page.locator('output').textContent()).toBe('3 trials');
  expect(await page.getByText('before an edit').count()).toBe(0);
  await folder.run(shellJob('flags', '', { maxTrials: 4, trial: { command: [...command, '--epochs=20'] } }));
  await page.getByText("Trials 0 to 2 ran before an edit of the job's command").waitFor();
  expect(await page.getByRole('dialog').innerText()).toContain("this is today's command");

  storeJob(folder, 'all-flags', { trial: { command: ['train', '$(params)'] } }, results('loss', [1]));
  await folder.parzen('report', 'all-flags');
  const report = await open(pathToFileURL(join(folder.path, 'all-flags.html')).href);
  expect(await texts(report.getByRole('button', { name: 'Copy' }))).toEqual(['Copy as arguments', 'Copy as JSON']);
});

it('labels the inactive trials of a slice at every width', async ({ open }) => {
  const kernel = { name: 'kernel', type: 'choice', values: ['linear', 'rbf'] };
  const gamma = { name: 'gamma', type: 'float', min: 1e-5, max: 10, log: true, when: { kernel: ['rbf'] } };
  const trials = times(6, (i) => ({
    params: { x: 0, z: 0, kernel: kernel.values[i % 2], ...(i % 2 && { gamma: 1 }) },
    metrics: { loss: i },
  }));
  storeJob(folder, 'conditional', { space: [X, Z, kernel, gamma] }, trials);
  const page = await open('conditional');
  const slice = page.getByRole('img', { name: 'loss against gamma' });
  for (const width of [1366, 1440, 390]) {
    await page.setViewportSize({ width, height: 900 });
    await slice.scrollIntoViewIfNeeded();
    await eventually(() => slice.evaluate((chart) => chart.clientWidth - chart.querySelector('canvas').width)).toBe(0);
    expect(await textsOf(slice)).toContain('inactive');
  }
});

it('keeps a dragged range on the same values as the scale, the trials and the space change', async ({ open }) => {
  const trials = results(
    'loss',
    times(13, (i) => 2 ** i),
  );
  storeJob(folder, 'brushed', {}, trials);
  const page = await open('brushed');
  const expected = ['8', '16', '32'];
  await brush(page, 0.54, 0.78, 'last');
  await eventually(() => column(page, 3)).toEqual(expected);
  const range = await page.locator('.brush').innerText();
  await page.getByLabel('Log scale').uncheck();
  storeJob(folder, 'brushed', { space: [{ ...Z, backfill: 0 }, X] }, [...trials, ...results('loss', [1e-3, 20])], {
    generation: 2,
  });
  await eventually(() => page.locator('output').innerText()).toBe('4 of 15 trials');
  expect([await column(page, 3), await page.locator('.brush').innerText()]).toEqual([['8', '16', '20', '32'], range]);
  await page.locator('.brush').click();
  await eventually(() => page.locator('output').innerText()).toBe('15 trials');
});

it('never shows the importance of another objective, or of the space before an edit', async ({ open }) => {
  const objectives = [{ metric: 'a' }, { metric: 'b' }];
  const trials = times(40, (i) => ({
    params: { x: i / 40, z: ((i * 17) % 40) / 40 },
    metrics: { a: i - 1, b: ((i * 17) % 40) - 1 },
  }));
  storeJob(folder, 'weights', { space: [X, Z], objectives }, trials);
  const page = await open('weights');
  const importance = card(page, 'Importance');
  const seen = await importance.evaluateHandle((element) => {
    const states = [];
    const changes = { subtree: true, childList: true, characterData: true };
    new MutationObserver(() => states.push(element.innerText)).observe(element, changes);
    return states;
  });
  await page.getByLabel('Objective', { exact: true }).selectOption('b');
  await eventually(async () => (await seen.jsonValue())[0]).toMatch(/variation in b\s+Working it out/);
  await settled(page);
  expect(await page.locator('.bars li').first().innerText()).toMatch(/^z/);
  expect(await page.locator('.stat').first().innerText()).toMatch(/^Best b\s+-1\s+trial 0$/);
  const unseen = page.getByRole('img', { name: 'b against x' });
  await eventually(async () => {
    const points = await painted(unseen, 'succeeded');
    // The values of b are scattered over x, whereas those of a lie on the diagonal.
    return points.some(({ x, y }) => x < 0.35 && y < 0.3);
  }).toBe(true);
  storeJob(folder, 'weights', { space: [{ ...X, max: 0.49 }, Z], objectives }, trials, { generation: 2 });
  await eventually(() => importance.innerText()).toContain('The model has 20 trials');
});

it('shows a picture as it is on disk, after it is rewritten and after a fresh run', async ({ open }) => {
  const svg = (width) => `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="9"/>`;
  const job = (width) => shellJob('plot', `echo '${svg(width)}' > "$TRIAL_DIR/loss.svg"; echo loss=1`);
  await folder.run(job(10));
  const page = await open('plot?trial=0&files=shown');
  const width = () => page.getByAltText('loss.svg').evaluate((image) => image.naturalWidth);
  await eventually(width).toBe(10);
  writeFileSync(join(folder.path, '.parzen/plot/workspace/0/loss.svg'), svg(20));
  await page.getByRole('button', { name: 'Refresh' }).click();
  await eventually(width).toBe(20);
  await folder.run(job(30), { flags: ['--fresh'] });
  await eventually(width).toBe(30);
});

it('says that a trial was stopped by hand', async ({ open }) => {
  const job = shellJob('halted', `echo step=9 loss=1; ${HANG}`, { pruning: { algorithm: 'median' } });
  const run = folder.start(['run', folder.write('halted.yaml', job)]);
  await until(async () => (await folder.parzen('logs', 'halted', '0')).stdout);
  await folder.parzen('stop', 'halted', '0');
  await run.done;
  const page = await open('halted?trial=0');
  expect(await column(page, 2)).toEqual(['Stopped by hand']);
  expect(await page.getByRole('dialog').innerText()).not.toMatch(/pruned/i);
});

it('marks the value of a trial that lost a race as an estimate', async ({ open }) => {
  const script = 'echo "loss=$((TRIAL_NUMBER * 100 + TRIAL_FOLD))"';
  const { status } = await folder.run(
    shellJob('raced', script, { maxTrials: 6, validation: { folds: 3 }, pruning: {} }),
  );
  const { number, metrics, curve } = status.trials.findLast(({ reason }) => reason === 'LostRace');
  const page = await open(`raced?filter=${number}&trial=${number}`);
  expect([await column(page, 2), await column(page, 3)]).toEqual([['Pruned, estimate'], [`≈ ${metrics.loss}`]]);
  expect(await card(page, 'Progress').innerText()).toContain('Pruned, estimate');
  const measured = curve.map(([, value]) => value).join(', ');
  expect(await page.getByRole('dialog').innerText()).toMatch(
    new RegExp(`loss, estimated\\s+≈ ${metrics.loss}\\s+Measured.*\\s+${measured}\\s`),
  );
});

it('speaks of a job from Python as its user knows it', async ({ open }) => {
  const name = storedName('LGBM study_v2');
  const annotations = { 'parzen.dev/name': 'LGBM study_v2', 'parzen.dev/ask-and-tell': 'true' };
  const trials = times(30, (i) => ({ params: { x: 2 + i / 30 }, metrics: { loss: i } }));
  const trial = { command: ['python', '-c', 'from parzen._worker.main import main; main()'] };
  storeJob(folder, name, { space: [{ ...X, min: 2, max: 3 }], learnSpace: true, trial }, trials, { annotations });
  const server = folder.start(['dashboard', 'LGBM study_v2', '--port', '0']);
  const page = await open((await until(() => server.output.stdout)).trim());
  expect(await page.locator('.title').innerText()).toMatch(/^LGBM study_v2\s+Succeeded\s+random · 1 parameter$/);
  expect(await page.locator('.banner').innerText()).toContain('make that 1.5 where your code asks for x');
  expect(await texts(page.getByRole('button', { name: 'Copy' }))).toEqual(['Copy as JSON']);
  await page.getByRole('button', { name: 'Open trial 0' }).click();
  await page.getByText('run in your own program, so they have no log here').waitFor();
  await page.getByRole('button', { name: 'Close' }).click();
  await page.getByRole('link', { name: 'Jobs' }).click();
  await page.getByRole('link', { name: 'LGBM study_v2' }).waitFor();
});
