import { existsSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect } from 'vitest';
import { Journal } from '../../client/local/state/journal.ts';
import { claimFolder } from '../../client/local/state/open-job.ts';
import { Folder } from '../local/harness.ts';
import { EngineHarness } from '../support/engine-harness.ts';
import { HANG, shellJob, until, X } from '../support/jobs.ts';
import { brush, serve } from './harness.ts';
import { card, cells, column, downloaded, eventually, painted, withDashboard } from './pages.ts';

const SCRIPT = '</script><script>alert(1)</script><img src=x onerror=alert(2)>';
const SPACE = [
  X,
  { name: 'rate', type: 'float', min: 1e-5, max: 1, log: true },
  { name: 'text', type: 'choice', values: [SCRIPT, '<script>'] },
  { name: 'extra', type: 'int', min: 1, max: 9, when: { text: ['<script>'] } },
];
const GIF = 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7';
const env = [{ name: 'X', value: '$(params.x)' }];

const { folder, server, it } = withDashboard();
let main;

beforeAll(async () => {
  const script = `case $TRIAL_NUMBER in 3) echo '${SCRIPT}'; exit 1 ;; 5) echo loss=1e30 ;; *) echo "loss=$X" ;; esac`;
  // A hopeless trial waits to be pruned.
  const curve = `echo "step=1 loss=$TRIAL_NUMBER"; [ $TRIAL_NUMBER -lt 5 ] || sleep 5; echo "step=2 loss=$TRIAL_NUMBER"`;
  const objectives = [{ metric: 'cost' }, { metric: 'gain', direction: 'maximize' }, { metric: 'size' }];
  main = (await folder.run(shellJob('main', script, { space: SPACE, seed: 1, maxTrials: 60, trial: { env } }))).status;
  await folder.run(shellJob('pruned', curve, { maxTrials: 7, pruning: { algorithm: 'asha', minStep: 1 } }));
  const tradeOff = 'n=$TRIAL_NUMBER; echo "cost=$n gain=$((n % 4)) size=1"';
  await folder.run(shellJob('front', tradeOff, { maxTrials: 8, objectives }));
  await folder.run(shellJob('broken', 'echo no module named torch; exit 1', { maxTrials: 2 }));
  const space = [
    { ...X, min: 0.2, max: 0.8 },
    { ...X, name: 'z' },
  ];
  await folder.run(
    shellJob('narrow', 'echo loss=$X', { space, algorithm: 'sobol', seed: 1, maxTrials: 64, trial: { env } }),
  );
  const files = `echo loss=$((TRIAL_NUMBER * TRIAL_NUMBER * 7919 % 397)); [ $TRIAL_NUMBER = 0 ] || exit 0; cd "$TRIAL_DIR"
    mkdir 'a b'; echo '${SCRIPT}' > 'a b/100% #1?.html'; echo ${GIF} | base64 -d > dot.gif
    ln -s dot.gif last.gif; ln -s ${folder.write('private.txt', 'mine')} link.txt`;
  await folder.run(shellJob('files', files, { space, algorithm: 'sobol', seed: 1, maxTrials: 20 }));
});

it('says in the summary and in a report that the best value is luck, and which trial is expected to be best', async ({
  open,
}) => {
  const own = new Folder();
  const space = [{ name: 'n', type: 'int', min: 0, max: 39 }];
  const script = 'n=$TRIAL_NUMBER; echo "loss=$(((n - 32) * (n - 32) + n * n * 7919 % 397 - (n == 12) * 900))"';
  const { status, stderr } = await own.run(shellJob('noisy', script, { space, algorithm: 'grid', maxTrials: 40 }));
  const [, number] = /probably luck. Expected to be best: trial (\d+)/.exec(stderr);
  expect([status.best.number, Math.abs(number - 32) < 8]).toEqual([12, true]);
  await own.parzen('report', 'noisy');
  const page = await open(pathToFileURL(join(own.path, 'noisy.html')).href);
  await page.getByText('If results are noisy, the value of trial 12 is probably luck.').waitFor();
  const values = [12, number].map((each) => status.trials[each].metrics.loss);
  await page.getByText(new RegExp(`It had loss ${values[0]},.*which had ${values[1]},`)).waitFor();
  await page.getByRole('button', { name: `trial ${number}`, exact: true }).click();
  await page.getByRole('heading', { name: `Trial ${number}` }).waitFor();
  own.remove();
});

it('lists the jobs, and opens one with its best parameters to copy', async ({ open }) => {
  const page = await open('', { permissions: ['clipboard-read', 'clipboard-write'] });
  expect(await page.getByRole('row', { name: 'broken' }).innerText()).toMatch(/Failed.*2\/2/s);
  await page.getByRole('link', { name: 'main' }).click();
  await page.getByRole('button', { name: 'Copy as JSON' }).click();
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  expect(JSON.parse(await page.evaluate(() => navigator.clipboard.readText()))).toEqual(main.best.params);
});

it('finds the parameter that matters, and does not advise a range below 0', async ({ open }) => {
  const page = await open('main');
  expect(await page.locator('.bars li').first().innerText()).toMatch(/^x\s+\d{2,3}%\s+\d+–\d+/);
  expect(await page.locator('main').innerText()).not.toMatch(/too narrow|cannot tell/);
  expect(await card(page, 'Slices').locator('figcaption').allInnerTexts()).toEqual([
    'x',
    'rate log scale',
    'text',
    'extra when text is <script>',
  ]);
});

it('names a wider bound where there is room for one', async ({ open }) => {
  const page = await open('narrow');
  expect(await page.locator('.banner').innerText()).toMatch(/range of x may be too narrow.* min of 0.2.*try min: 0 /);
});

it('says so when 20 trials cannot tell what matters', async ({ open }) => {
  expect(await card(await open('files'), 'Importance').innerText()).toContain('20 trials cannot tell');
});

it('draws the best region in the contour and rank plots, and swaps their axes', async ({ open }) => {
  const page = await open('narrow');
  await card(page, 'Two parameters').scrollIntoViewIfNeeded();
  const middleOf = async (chart, colour, axis) => {
    const points = await painted(page.locator(chart), colour);
    return points.reduce((sum, point) => sum + point[axis], 0) / points.length;
  };
  for (const chart of ['.contour', '.rank']) {
    await eventually(() => middleOf(chart, 'strong', 'x')).toBeLessThan(0.3);
    expect(await middleOf(chart, 'faint', 'x')).toBeGreaterThan(0.7);
  }
  await page.getByLabel('Up').selectOption('x');
  expect(await page.getByLabel('Across').locator(':checked').innerText()).toBe('z');
  for (const chart of ['.contour', '.rank'])
    await eventually(() => middleOf(chart, 'strong', 'y')).toBeGreaterThan(0.7);
});

it('compares the jobs that are ticked, and opens the right trial of each', async ({ open }) => {
  const page = await open('');
  for (const name of ['main', 'narrow', 'front']) await page.getByLabel(`Compare ${name}`).check();
  await page.getByRole('button', { name: 'Compare' }).click();
  await eventually(() => cells(page, 'Lowest loss').allInnerTexts()).toEqual([
    expect.stringMatching(`in trial ${main.best.number} Best`),
    expect.stringMatching(/^0\.2\d* in trial \d+\s*$/),
    'no result has loss',
  ]);
  for (const chart of ['.history', '.distribution']) {
    for (const colour of ['job-0', 'job-1']) {
      await eventually(async () => (await painted(page.locator(chart), colour)).length).toBeGreaterThan(100);
    }
  }
  await page.getByLabel('Objective').selectOption('gain (maximize)');
  await cells(page, 'Highest gain').getByRole('button', { name: 'trial 3' }).click();
  expect(await page.getByRole('log').innerText()).toBe('cost=3 gain=3 size=1');
});

it('downloads the trials that pass the filter, as parzen trials writes them', async ({ open }) => {
  await folder.parzen('report', 'main', '-o', 'csv.html');
  const { stdout } = await folder.parzen('trials', 'main', '-o', 'csv');
  for (const page of [await open('main'), await open(pathToFileURL(join(folder.path, 'csv.html')).href)]) {
    const button = page.getByRole('button', { name: 'Download CSV' });
    expect(await downloaded(page, button)).toEqual(['main.csv', stdout]);
    await page.getByRole('searchbox').fill('failed');
    expect((await downloaded(page, button))[1]).toMatch(/^number,.*\n3,Failed,.*\n$/);
  }
});

it("lists a trial's files, shows its pictures, and only downloads a page", async ({ open }) => {
  const page = await open('files');
  await page.getByRole('searchbox').fill('trial<2');
  await page.getByRole('button', { name: 'Open trial 1' }).click();
  await page.getByRole('button', { name: 'Show files' }).click();
  await page.getByText('Trial 1 has no files: it wrote nothing').waitFor();
  await page.keyboard.press('Escape');
  await page.getByRole('button', { name: 'Open trial 0' }).click();
  await page.getByRole('button', { name: 'Show files' }).click();
  await eventually(() => page.locator('.files dt').allInnerTexts()).toEqual([
    'a b/100% #1?.html',
    'dot.gif',
    'last.gif',
  ]);
  await eventually(() => page.getByAltText('dot.gif').evaluate((image) => image.naturalWidth)).toBe(1);
  expect((await downloaded(page, page.getByRole('link', { name: /^a b.*#1/ })))[1]).toBe(`${SCRIPT}\n`);
});

it('keeps a wild loss from flattening the chart, until asked', async ({ open }) => {
  const page = await open('main');
  const levels = async () =>
    new Set((await painted(page.locator('.history'), 'succeeded')).map(({ y }) => Math.round(y * 20))).size;
  expect(await levels()).toBeGreaterThan(10);
  await page.getByLabel('Fit 1 outlier in').check();
  await eventually(levels).toBeLessThan(5);
});

it('filters the table by brushing', async ({ open }) => {
  const page = await open('main');
  await brush(page, 0.01, 0.5);
  const upperHalf = main.trials.filter(({ params }) => params.x > 0.5).length;
  await eventually(() => page.locator('output').innerText()).toBe(`${upperHalf} of 60 trials`);
  expect(Math.min(...(await column(page, 4)).map(Number))).toBeGreaterThan(0.5);
  // A redrawing keeps the brush, and keeps it translucent.
  await page.getByRole('button', { name: 'Dark mode' }).dispatchEvent('click');
  await eventually(async () => (await painted(page.locator('.parallel'), 'text')).length).toBeGreaterThan(50);
  const canvas = page.locator('.parallel canvas').first();
  const opacity = await canvas.evaluate((element) => element.getContext('2d').getImageData(43, 100, 1, 1).data[3]);
  expect(opacity / 255).toBeCloseTo(0.25, 1);
  await page.getByRole('button', { name: 'Clear filters' }).click();
  await eventually(() => page.locator('output').innerText()).toBe('60 trials');
});

it('sorts, filters and opens a trial by keyboard alone', async ({ open }) => {
  const page = await open('main');
  const tabTo = async (target) => {
    for (let i = 0; i < 40 && !(await target.evaluate((element) => element === document.activeElement)); i++)
      await page.keyboard.press('Tab');
  };
  await tabTo(page.getByRole('searchbox'));
  await page.keyboard.type('trial<6');
  await tabTo(page.getByRole('button', { name: 'Trial', exact: true }));
  await page.keyboard.press('Enter');
  await page.keyboard.press('Enter');
  await eventually(() => column(page, 1)).toEqual(['5', '4', '3', '2', '1', '0']);
  await tabTo(page.getByRole('button', { name: 'Open trial 3' }));
  await page.keyboard.press('Enter');
  expect(await page.getByRole('log').innerText()).toBe(SCRIPT);
  expect(await page.getByRole('dialog').innerText()).toContain('NonZeroExit');
  await page.keyboard.press('Escape');
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  expect(await page.evaluate(() => document.activeElement.ariaLabel)).toBe('Open trial 3');
});

it('shows markup in a value as text, in the table and in a tooltip', async ({ open }) => {
  const page = await open('main');
  expect(new Set(await column(page, 6))).toEqual(new Set([SCRIPT, '<script>']));
  const chart = page.locator('.history');
  const points = await painted(chart, 'failed');
  const box = await chart.boundingBox();
  const { x, y } = points[points.length >> 1];
  await page.mouse.move(box.x + x * box.width, box.y + y * box.height);
  expect(await page.locator('.tooltip').innerText()).toContain(main.trials[3].params.text);
  await page.mouse.click(box.x + x * box.width, box.y + y * box.height);
  await page.getByRole('dialog', { name: 'Trial 3' }).waitFor();
  expect(await page.locator('img, main script').count()).toBe(0);
});

it('marks pruned curves, and draws the timeline, in light and dark', async ({ open }) => {
  const page = await open('pruned', { colorScheme: 'dark' });
  for (const next of ['Light mode', 'Dark mode']) {
    for (const chart of ['.curves', '.timeline']) {
      await eventually(async () => (await painted(page.locator(chart), 'pruned')).length).toBeGreaterThan(5);
    }
    await page.getByRole('button', { name: next }).click();
  }
  // On paper, a second canvas would hide the first.
  expect(await page.locator('.chart canvas + canvas').count()).toBe(0);
});

it('draws the Pareto front of the chosen objectives', async ({ open }) => {
  const page = await open('front');
  expect(await card(page, 'Pareto front').innerText()).toContain('4 trials that no other beats');
  const rows = async () => new Set((await painted(page.locator('.pareto'), 'best')).map(({ y }) => y)).size;
  const spread = await rows();
  await card(page, 'Pareto front').getByLabel('Up').selectOption('size');
  await eventually(rows).toBeLessThan(spread / 3);
  await page.getByLabel('Objective', { exact: true }).selectOption('gain');
  await card(page, 'Best parameters').getByRole('button', { name: 'Trial 3' }).waitFor();
});

it('says why a job failed', async ({ open }) => {
  const page = await open('broken');
  expect(await page.getByRole('alert').innerText()).toMatch(/Failed: NoSuccessfulTrial.*no module named torch/);
  expect(await card(page, 'Importance').count()).toBe(0);
});

it('says why a job with no trial yet is blocked', async ({ open }) => {
  const engine = await EngineHarness.started({ warmStart: [{ name: 'absent' }] });
  const path = join(folder.path, '.parzen/job');
  claimFolder(path, false);
  const journal = new Journal(path);
  journal.writeJob(engine.job);
  journal.writeStatus(engine.status);
  journal.close();
  const page = await open('job');
  expect(await page.locator('main').innerText()).toMatch(/Blocked: WarmStartMissing.*warmStart names absent/s);
  expect(await page.locator('canvas').count()).toBe(0);
  rmSync(path, { recursive: true });
});

it('follows a live run, is sent only what changed, and notices a kill', async ({ open }) => {
  const script = `case $TRIAL_NUMBER in 20) until [ -e go ]; do sleep 0.05; done; echo loss=-7 ;; 21) ${HANG} ;; *) echo loss=1 ;; esac`;
  const run = folder.start(['run', folder.write('live.yaml', shellJob('live', script, { maxTrials: 30 }))]);
  await until(() => existsSync(join(folder.path, '.parzen/live/trials/20-0')));
  const page = await open('live');
  const stats = () => page.locator('.stats').innerText();
  await eventually(stats).toContain('20 of 30');
  const update = await (await page.waitForResponse(/next=21/)).json();
  expect(update.trials.map(({ number }) => number)).toEqual([20]);
  folder.write('go', '');
  await eventually(stats).toMatch(/-7.*21 of 30/s);
  expect((await column(page, 1))[0]).toBe('20');
  run.child.kill('SIGKILL');
  await eventually(() => page.locator('.title .badge').innerText()).toBe('Interrupted');
});

it('keeps what it has when the server goes, and shows an empty folder as such', async ({ open }) => {
  const own = await serve(folder);
  const empty = new Folder();
  const page = await open(`${own.address}#/default/front`);
  own.child.kill('SIGINT');
  expect((await own.done).code).toBe(0);
  expect(await page.getByRole('alert').innerText()).toContain('out of date');
  expect(await column(page, 1)).toHaveLength(8);
  const text = await (await open((await serve(empty)).address)).locator('main').innerText();
  empty.remove();
  expect(text).toContain('There are no jobs here yet');
});

it('writes a report that works offline', async ({ open }) => {
  await folder.parzen('report', 'main');
  const page = await open(pathToFileURL(join(folder.path, 'main.html')).href, { offline: true });
  expect((await painted(page.locator('.history'), 'best')).length).toBeGreaterThan(100);
  await page.getByRole('searchbox').fill('failed');
  await page.getByRole('button', { name: 'Open trial 3' }).click();
  expect(await page.getByRole('log').innerText()).toBe(SCRIPT);
});

it.for([
  [200, 'GET', '/api/jobs', { host: 'localhost:9000' }],
  [403, 'GET', '/', { host: 'example.test' }],
  [403, 'GET', '/api/jobs', { host: 'localhost.example.test' }],
  [403, 'GET', '/api/jobs', { 'sec-fetch-site': 'cross-site' }],
  [405, 'DELETE', '/api/jobs/default/main', {}],
  [404, 'GET', '/api/jobs/default/..%2Fmain', {}],
  [200, 'GET', '/api/jobs/default/files/files/0/dot.gif', {}],
  [404, 'GET', '/api/jobs/default/files/files/0/link.txt', {}],
  [404, 'GET', '/api/jobs/default/files/files/0/..%2F..%2Fjournal.jsonl', {}],
  [404, 'GET', '/api/jobs/default/files/files/0/a%20b', {}],
  [404, 'GET', '/api/jobs/default/files/files/0/%00%', {}],
  [424, 'GET', '/api/jobs/default/absent', {}],
])('answers %i to %s %s with %j', async ([code, method, path, headers]) => {
  const { address } = server;
  expect(new URL(address).hostname).toBe('127.0.0.1');
  const response = await new Promise((resolve) => request(address, { method, path, headers }, resolve).end());
  expect(response.resume().statusCode).toBe(code);
});
