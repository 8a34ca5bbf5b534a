// Builds dist/. Plain JavaScript, because an install from a git URL may run it on Node 20.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { noticesFor, saveMetafile } from './notices.js';

/** Bundles the dashboard. A report is passed around as one file, so the script carries the bundled licences. */
async function bundleDashboard() {
  const { outputFiles, metafile } = await build({
    entryPoints: ['dashboard/main.tsx', 'dashboard/main.css'],
    outdir: 'dist/dashboard',
    target: ['chrome120', 'firefox120', 'safari17'],
    legalComments: 'none',
    bundle: true,
    minify: true,
    metafile: true,
    write: false,
  });
  saveMetafile('dashboard', metafile);
  const inputs = Object.keys(metafile.outputs['dist/dashboard/main.js'].inputs);
  // A browser would turn CR LF into LF, and the script would no longer match its hash.
  const notices = noticesFor(inputs).replaceAll('\r', '').replaceAll('*/', '* /');
  mkdirSync('dist/dashboard', { recursive: true });
  for (const { path, text } of outputFiles) {
    const content = path.endsWith('.js') ? `${text}/*! This script bundles:\n\n${notices}\n*/\n` : text;
    // An unchanged file is not written again, so that one tier of tests can build while another runs.
    if (!existsSync(path) || readFileSync(path, 'utf8') !== content) writeFileSync(path, content);
  }
}

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
chmodSync('dist/cli/main.js', 0o755);
await bundleDashboard();
