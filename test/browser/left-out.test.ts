/** Whatever is cut, stale or left out must say so where the user is looking. */
import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect } from 'vitest';
import { shellJob, X } from '../support/jobs.ts';
import { serve } from './harness.ts';
import { card, column, downloaded, eventually, painted, storeJob, textsOf, times, withDashboard } from './pages.ts';

const { folder, it } = withDashboard();
const NAMES = ['classifier__min_samples_split', 'classifier__min_samples_leaf', ...times(10, (i) => `p${i}`)];

beforeAll(() => {
  const solvers = ['sgd', 'adam', 'conjugate gradient'];
  const space = [
    { ...X, name: 'lr' },
    { name: 'solver', type: 'choice', values: solvers },
  ];
  storeJob(
    folder,
    'main',
    { space },
    times(6, (i) => ({ params: { lr: (i + 1) / 300, solver: solvers[i % 3] }, metrics: { loss: i } })),
  );
  const wide = times(12, (i) => ({
    params: Object.fromEntries(NAMES.map((name) => [name, i / 12])),
    metrics: { loss: i },
  }));
  storeJob(folder, 'wide', { space: NAMES.map((name) => ({ ...X, name })) }, wide);
});

it('applies a filter as people write it, or says what is wrong with it', async ({ open }) => {
  const page = await open('main');
  for (const [filter, expected] of [
    ['solver!=sgd, lr <0.015', ['1', '2']],
    ["solver=='sgd' took>1", ['3']],
    ['0.005<lr<0.012', ['1', '2']],
    ['lr=0.0033333', ['0']],
    ['solver=conjugate gradient', ['2', '5']],
    ['solver=sgd foo<3', ['0', '3']],
  ]) {
    await page.getByRole('searchbox').fill(filter);
    await eventually(() => column(page, 1)).toEqual(expected);
  }
  expect(await card(page, 'Trials').locator('.banner').innerText()).toMatch(
    /“foo<3” is not applied: there is no .* "foo"/,
  );
  await page.getByRole('searchbox').fill('State=Failed');
  await page.getByText('No trial matches “State=Failed”.').waitFor();
});

it('keeps the start of a log with a busy bar, says when a log is cut, and reaches earlier attempts', async ({
  open,
}) => {
  const script = `if [ ! -e "$TRIAL_DIR/tried" ]; then touch "$TRIAL_DIR/tried"; seq 600; exit 1; fi
    echo first line; printf '\\r%0100d' $(seq 3000); echo; echo loss=1`;
  await folder.run(shellJob('bar', script, { trial: { retries: 1 } }));
  const page = await open('bar?trial=0');
  const log = async () => (await page.getByRole('log').innerText()).split('\n');
  expect(await log()).toEqual(['first line', '3000'.padStart(100, '0'), 'loss=1']);
  expect(await page.getByRole('dialog').innerText()).not.toContain('left out');
  await page.getByLabel('Attempt').selectOption('0');
  await eventually(log).toEqual(times(500, (i) => String(101 + i)));
  await page.getByText('the start of this log is left out').waitFor();
});

it('says in view that the page is out of date while the server hangs', async ({ open }) => {
  const server = await serve(folder);
  const page = await open(`${server.address}#/default/main`, { viewport: { width: 1400, height: 600 } });
  await card(page, 'Timeline').scrollIntoViewIfNeeded();
  server.child.kill('SIGSTOP');
  const alert = page.getByRole('alert');
  expect(await alert.innerText()).toMatch(/out of date: it is as of .* has not answered/);
  expect((await alert.boundingBox()).y).toBeGreaterThanOrEqual(0);
  await page.getByRole('button', { name: 'Open trial 0' }).click();
  await page.getByRole('dialog').getByText('out of date').waitFor();
  server.child.kill('SIGCONT');
  await eventually(() => alert.count()).toBe(0);
});

it('names a job whose journal is damaged, in the list and in parzen list', async ({ open }) => {
  storeJob(folder, 'damaged', {}, []);
  appendFileSync(join(folder.path, '.parzen/damaged/journal.jsonl'), '{"status\n{}\n');
  const page = await open('');
  expect(await page.getByRole('alert').innerText()).toMatch(
    /damaged cannot be read.*journal.jsonl:\d: this line is damaged/,
  );
  expect((await folder.parzen('list')).stderr).toMatch(/damaged is left out: .* this line is damaged/);
  rmSync(join(folder.path, '.parzen/damaged'), { recursive: true });
});

it("counts a trial's files and pictures, and can show and download each", async ({ open }) => {
  const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>alert(1)</script></svg>';
  const script = `cd "$TRIAL_DIR"; for i in $(seq 0 9); do echo '${svg}' > $i.svg; echo $i > $i.txt; done; touch z; echo loss=1`;
  await folder.run(shellJob('many', script));
  const page = await open('many?trial=0&files=shown', { colorScheme: 'dark' });
  await eventually(() => page.getByRole('dialog').innerText()).toMatch(
    /21 files.*Scroll this list for more.*6 of 10 pictures/s,
  );
  await page.getByRole('button', { name: 'Show all' }).click();
  await eventually(() => page.locator('dialog figcaption').allInnerTexts()).toEqual(times(10, (i) => `${i}.svg`));
  await eventually(() => page.getByAltText('9.svg').evaluate((image) => image.naturalWidth)).toBe(9);
  expect(await page.getByAltText('9.svg').evaluate((image) => getComputedStyle(image).background)).toContain(
    'rgb(255, 255, 255)',
  );
  expect(await downloaded(page, page.getByRole('link', { name: 'Download 9.txt' }))).toEqual(['9.txt', '9\n']);
  const picture = await page.request.get(await page.getByAltText('9.svg').evaluate(({ src }) => src));
  expect(picture.headers()).toMatchObject({
    'content-disposition': 'attachment',
    'content-security-policy': expect.stringMatching(/^sandbox;/),
  });
});

it("leads to the refit's files and log, in a report too", async ({ open }) => {
  const script = 'if [ -n "$TRIAL_REFIT" ]; then echo refitting; touch "$TRIAL_DIR/model"; fi; echo loss=1';
  await folder.run(shellJob('final', script, { refit: true }));
  await folder.parzen('report', 'final');
  const live = await open('final');
  for (const page of [live, await open(pathToFileURL(join(folder.path, 'final.html')).href)]) {
    await page.getByRole('button', { name: 'Refit' }).click();
    expect(await page.getByRole('log').innerText()).toContain('refitting');
  }
  await live.getByRole('button', { name: 'Show files' }).click();
  await live.getByRole('link', { name: 'Download model' }).waitFor();
});

it('marks the front in the table and in the CSV, which follows the sort', async ({ open }) => {
  const trials = [
    [1, 3],
    [2, 2],
    [3, 3],
  ].map(([a, b]) => ({ metrics: { a, b } }));
  storeJob(folder, 'front', { objectives: [{ metric: 'a' }, { metric: 'b' }] }, trials);
  const page = await open('front?sort=-number');
  expect(await column(page, 2)).toEqual(['Succeeded', 'On the front', 'Best, on the front']);
  const [, csv] = await downloaded(page, page.getByRole('button', { name: 'Download CSV' }));
  expect(csv).toMatch(/^number,.*,paretoFront\n2,.*,false\n1,.*,true\n0,.*,true\n$/);
});

it('tells long names apart', async ({ open }) => {
  const page = await open('wide');
  expect(await textsOf(page.locator('.parallel'))).toEqual(expect.arrayContaining(['split', 'leaf']));
  const isCut = (elements) => elements.some((element) => element.scrollWidth > element.clientWidth + 1);
  expect(await page.locator('.bars span, th, figcaption').evaluateAll(isCut)).toBe(false);
});

it('prints all of the parallel coordinates and the importance, in light colours', async ({ open }) => {
  await folder.parzen('report', 'wide');
  const page = await open(pathToFileURL(join(folder.path, 'wide.html')).href, { colorScheme: 'dark' });
  await page.setViewportSize({ width: 720, height: 1000 });
  await page.emulateMedia({ media: 'print' });
  const rightOf = async (selector) =>
    page
      .locator(selector)
      .first()
      .evaluate((element) => element.getBoundingClientRect().right);
  for (const selector of ['.parallel canvas', '.trials'])
    await eventually(() => rightOf(selector)).toBeLessThanOrEqual(720);
  const style = await page
    .locator('.bars div div')
    .first()
    .evaluate((bar) => getComputedStyle(bar).printColorAdjust);
  expect(style).toBe('exact');
  await eventually(async () => (await painted(page.locator('.timeline'), 'succeeded')).length).toBeGreaterThan(100);
  expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe('rgb(255, 255, 255)');
});

it('shows every column of the list on a phone, and says that a comparison has more jobs', async ({ open }) => {
  storeJob(folder, 'a-very-long-name-'.repeat(3) + 'x', {}, [{ metrics: { loss: 1 } }]);
  const phone = { viewport: { width: 390, height: 800 } };
  const list = await open('', phone);
  const rights = await list.locator('td').evaluateAll((all) => all.map((cell) => cell.getBoundingClientRect().right));
  expect(Math.max(...rights)).toBeLessThan(390);
  const page = await open(`main+wide+${'a-very-long-name-'.repeat(3)}x`, phone);
  await card(page, 'Side by side').getByText('Scroll sideways for more').waitFor();
  const { x, width } = await page.getByRole('link', { name: 'wide' }).boundingBox();
  expect(x + width).toBeLessThan(390);
});

it('lets parzen report replace a report, and no other file', async () => {
  folder.write('kept.yaml', 'kind: TuningJob');
  const { code, stderr } = await folder.parzen('report', 'main', '-o', 'kept.yaml');
  expect([code, stderr]).toEqual([2, expect.stringContaining('kept.yaml exists and is not a report')]);
  expect(readFileSync(join(folder.path, 'kept.yaml'), 'utf8')).toBe('kind: TuningJob');
  for (let i = 0; i < 2; i++) expect((await folder.parzen('report', 'main', '-o', 'out')).code).toBe(0);
});
