import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import type { Folder } from '../local/harness.ts';
import { until } from '../support/jobs.ts';

function onPath(program: string) {
  return execFileSync('sh', ['-c', `command -v ${program} || true`], { encoding: 'utf8' }).trim();
}

/** The Chromium on PATH. On Debian it is installed if it is missing. */
export function launchChromium(): Promise<Browser> {
  if (!onPath('chromium')) {
    execFileSync(join(import.meta.dirname, '../../scripts/apt-install.sh'), ['chromium', 'fonts-liberation']);
  }
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
  return chromium.launch({ executablePath: onPath('chromium'), args: [...args, '--disable-sync'] });
}

/** Starts `parzen dashboard` in a folder, and gives its address. */
export async function serve(folder: Folder) {
  const server = folder.start(['dashboard', '--state-dir', '.parzen', '--port', '0']);
  return { ...server, address: (await until(() => server.output.stdout)).trim() };
}

/** Waits until every chart is drawn and the importance is known. */
export async function settled(page: Page) {
  await page.waitForFunction(() => document.querySelector('.card') && !document.querySelector('[aria-busy=true]'));
}

/** Drags along the first or the last axis of the parallel coordinates, between two shares of its height from the top. */
export async function brush(page: Page, from: number, to: number, axis: 'first' | 'last' = 'first') {
  const chart = page.locator('.chart.parallel');
  await chart.scrollIntoViewIfNeeded();
  const { x, y, width, height } = (await chart.boundingBox())!;
  const left = axis === 'first' ? 50 : width - 80;
  const top = 34;
  const bottom = 12;
  await page.mouse.move(x + left, y + top + from * (height - top - bottom));
  await page.mouse.down();
  await page.mouse.move(x + left, y + top + to * (height - top - bottom), { steps: 3 });
  await page.mouse.up();
}
