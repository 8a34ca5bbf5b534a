/** Runs the built command as a user would. */
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'vitest';

export const PARZEN = join(import.meta.dirname, '../../dist/cli/main.js');

export class Folder {
  path = mkdtempSync(join(tmpdir(), 'parzen-test-'));
  #children = [];

  write(name: string, content: object | string | Buffer) {
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(join(this.path, name), isRaw ? content : JSON.stringify(content, null, 1));
    return name;
  }

  /** Starts `parzen` here. `output` fills as it runs. */
  start(args: string[], env = {}) {
    const child = spawn(process.execPath, [PARZEN, ...args], { cwd: this.path, env: { ...process.env, ...env } });
    this.#children.push(child);
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    const done = new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
      child.on('close', (code) => resolve({ code, ...output }));
    });
    return { child, output, done };
  }

  parzen(...args: string[]) {
    return this.start(args).done;
  }

  /** `parzen run -o json` on a manifest, with the job that it prints. */
  async run(manifest: object | string | Buffer, { flags = [], env = {} } = {}) {
    const result = await this.start(['run', this.write('job.yaml', manifest), '-o', 'json', ...flags], env).done;
    const job = result.stdout ? JSON.parse(result.stdout) : undefined;
    return { ...result, job, status: job?.status };
  }

  remove() {
    for (const child of this.#children) child.kill('SIGKILL');
    rmSync(this.path, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** A test that gets an empty folder of its own, as `folder`. */
export const it = test.extend<{ folder: Folder }>({
  // eslint-disable-next-line no-empty-pattern -- vitest reads a fixture's dependencies from this pattern
  folder: async ({}, use) => {
    const folder = new Folder();
    await use(folder);
    folder.remove();
  },
});
