/** What a page shows is in its address, and Back and reload keep the place. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect } from 'vitest';
import { Folder } from '../local/harness.ts';
import { until, X } from '../support/jobs.ts';
import { brush, settled } from './harness.ts';
import { card, cells, column, eventually, storeJob, textsOf, times, withDashboard } from './pages.ts';

const { folder, it } = withDashboard();
const scrollOf = (page) => page.evaluate(() => Math.round(scrollY));

beforeAll(() => {
  const trials = times(40, (i) => ({
    params: { x: i / 39, z: ((i * 17) % 40) / 40 },
    metrics: { a: i + 1, b: 40 - i },
  }));
  const spec = { space: [X, { ...X, name: 'z' }], objectives: [{ metric: 'a' }, { metric: 'b' }] };
  storeJob(folder, 'main', spec, trials);
  for (let i = 0; i < 30; i++) storeJob(folder, `small-${i}`, {}, [{ metrics: { loss: i } }]);
});

it('shows the same after a reload, and to someone who is sent the address', async ({ open }) => {
  const page = await open('main');
  await page.getByRole('button', { name: 'Dark mode' }).click();
  await page.getByLabel('Objective', { exact: true }).selectOption('b');
  await page.getByLabel('Log scale').check();
  await page.getByLabel('Up', { exact: true }).selectOption('x');
  await page.getByLabel('Up', { exact: true }).selectOption('z');
  await brush(page, 0.01, 0.8);
  await page.getByRole('searchbox').fill('z<0.9 & a>2');
  await page.getByRole('button', { name: 'z', exact: true }).click();
  await page.getByRole('button', { name: 'Next' }).click();
  await page.locator('.trials .link').first().click();
  await page.getByRole('dialog').getByText('is gone').waitFor();
  await settled(page);
  const shown = async (each) => [
    await each.locator('main').innerText(),
    await each.locator('input, select').evaluateAll((all) => all.map(({ value, checked }) => [value, checked])),
  ];
  const before = await shown(page);
  const scroll = await scrollOf(page);
  expect(scroll).toBeGreaterThan(300);
  await page.reload();
  await eventually(() => shown(page)).toEqual(before);
  await eventually(() => scrollOf(page)).toBe(scroll);
  await page.getByRole('button', { name: 'Light mode' }).waitFor();

  const other = await open(page.url());
  await eventually(() => shown(other)).toEqual(before);
  await other.getByRole('button', { name: 'Close' }).click();
  await other.getByRole('dialog').waitFor({ state: 'detached' });
  expect(other.url()).toBe(page.url().replace(/&trial=\d+/, ''));
});

it('goes back from a trial to its comparison, and from there to the ticked and scrolled list', async ({ open }) => {
  const page = await open('', { viewport: { width: 1400, height: 600 } });
  for (const name of ['small-8', 'small-9']) await page.getByLabel(`Compare ${name}`).check();
  await page.getByRole('link', { name: 'small-9' }).scrollIntoViewIfNeeded();
  const scroll = await scrollOf(page);
  expect(scroll).toBeGreaterThan(300);
  await page.getByRole('button', { name: 'Compare' }).dispatchEvent('click');
  await cells(page, 'Lowest loss').getByRole('button').last().click();
  await page.getByRole('heading', { name: 'Trial 0 of small-9' }).waitFor();
  await page.goBack();
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  await cells(page, 'Lowest loss').getByRole('button').first().click();
  await page.getByRole('button', { name: 'Close' }).click();
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  await page.goBack();
  await eventually(() => page.locator(':checked').count()).toBe(2);
  await eventually(() => scrollOf(page)).toBe(scroll);
});

it('opens a job only in the new tab on Ctrl-click', async ({ open }) => {
  const page = await open('');
  const address = page.url();
  for (const target of [
    page.getByRole('link', { name: 'main' }),
    page.getByRole('row', { name: 'main' }).locator('.badge'),
  ]) {
    const [tab] = await Promise.all([page.context().waitForEvent('page'), target.click({ modifiers: ['Control'] })]);
    await tab.waitForURL(/#\/default\/main$/);
    await tab.close();
    expect(page.url()).toBe(address);
  }
});

it('opens no trial for a click that undoes a drag, and turns to the first page for a new filter', async ({ open }) => {
  const page = await open('main?page=2');
  await page.getByRole('searchbox').fill('a>1');
  await eventually(async () => (await column(page, 1))[0]).toBe('1');
  await brush(page, 0.1, 0.3);
  await page.locator('.brush').waitFor();
  // The line of trial 13 meets the axis here.
  const onLine = (1.03 - 13 / 39) / 1.06;
  await brush(page, onLine, onLine);
  await page.locator('.brush').waitFor({ state: 'detached' });
  expect(page.url()).not.toContain('trial=');
  await brush(page, onLine, onLine);
  await page.getByRole('dialog', { name: 'Trial 13' }).waitFor();
});

it('goes on comparing when one of the jobs is deleted', async ({ open }) => {
  const page = await open('small-1+small-2+small-3');
  rmSync(join(folder.path, '.parzen/small-1'), { recursive: true });
  for (let i = 0; i < 2; i++) {
    await page.getByText('default/small-1 is left out.').waitFor();
    expect(await cells(page, 'Lowest loss').allInnerTexts()).toEqual([
      expect.stringMatching(/^2 .*Best/),
      expect.stringMatching(/^3 /),
    ]);
    await page.reload();
  }
});

it('says what is wrong with an address', async ({ open }) => {
  const page = await open('main?trial=99&ranges={"params.x":{"ra&page=x&sort=absent&objective=absent');
  expect(await page.getByRole('dialog').innerText()).toContain('This job has no such trial.');
  expect(await card(page, 'Trials').innerText()).toMatch(/40 trials.*ranges in this address cannot be read/s);
  await page.evaluate(() => (location.hash = '#/No such job'));
  await page.getByText('This address names no job.').waitFor();
});

it("works in a notebook's frame, which has no address and no storage", async ({ open }) => {
  const { stdout } = await folder.parzen('report', 'main', '-o', '-');
  const escaped = stdout.replaceAll('&', '&amp;').replaceAll('"', '&quot;');
  folder.write(
    'notebook.html',
    `<meta charset="utf-8"><p class="card">Out</p><iframe sandbox="allow-scripts" width="1200" height="800" srcdoc="${escaped}"></iframe>`,
  );
  const frame = (await open(pathToFileURL(join(folder.path, 'notebook.html')).href)).frameLocator('iframe');
  await frame.getByRole('button', { name: 'Dark mode' }).click();
  await frame.getByRole('searchbox').fill('7');
  await eventually(() => column(frame, 1)).toEqual(['7']);
  await frame.getByRole('button', { name: 'Open trial 7' }).click();
  await frame.getByRole('button', { name: 'Close' }).click();
  await frame.getByRole('dialog').waitFor({ state: 'detached' });
});

it('starts in a new folder with no cluster, and shows the first job when it comes', async ({ open }) => {
  const fresh = new Folder();
  const server = fresh.start(['dashboard', '--port', '0'], {
    KUBECONFIG: '',
    KUBERNETES_SERVICE_HOST: '',
    HOME: fresh.path,
  });
  const page = await open((await until(() => server.output.stdout)).trim());
  await page.getByText('There are no jobs here yet').waitFor();
  storeJob(fresh, 'first', {}, []);
  await page.getByRole('link', { name: 'first' }).waitFor();
  fresh.remove();
});

it('keeps the sliders of a long job where they were put', async ({ open }) => {
  storeJob(
    folder,
    'long',
    {},
    times(401, (i) => ({ metrics: { loss: -i } })),
  );
  const page = await open('long');
  const { x, y, width, height } = await page.locator('.history').boundingBox();
  await page.mouse.move(x + 64, y + height - 12);
  await page.mouse.down();
  await page.mouse.move(x + 0.7 * width, y + height - 12, { steps: 3 });
  await page.mouse.up();
  await page.getByRole('slider').fill('7');
  await page.reload();
  await page.getByText('when trials 7 to 126 waited and ran').waitFor();
  await settled(page);
  const ticks = (await textsOf(page.locator('.history'))).map(Number).filter((tick) => tick > 0);
  expect([Math.min(...ticks) > 200, Math.max(...ticks) > 300]).toEqual([true, true]);
});
