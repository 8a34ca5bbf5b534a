// Builds dist/. Plain JavaScript, because an install from a git URL may run it on Node 20.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

/** The licence and notice files of a package. seedrandom has none, and carries its licence in its README. */
function noticesOf(folder) {
  const nested = existsSync(join(folder, 'licenses')) ? readdirSync(join(folder, 'licenses')) : [];
  const files = [
    ...readdirSync(folder).filter((name) => /^(licen[cs]e|notice)(\.\w+)?$/i.test(name)),
    ...nested.map((name) => join('licenses', name)),
  ];
  const read = (name) => readFileSync(join(folder, name), 'utf8').trim();
  const text = files.length > 0 ? files.map(read).join('\n\n') : /^LICENSE\b.*/ms.exec(read('README.md'))?.[0];
  if (!text) throw new Error(`the dashboard bundles ${folder}, whose licence was not found`);
  return `${basename(folder)}\n\n${text}`;
}

/** A report is passed around as one file, so the licences of what it bundles travel inside its script. */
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
  const inputs = Object.keys(metafile.outputs['dist/dashboard/main.js'].inputs);
  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  // A browser would turn CR LF into LF, and the script would no longer match its hash.
  const notices = [...packages].sort().map(noticesOf).join('\n\n----\n\n').replaceAll('\r', '').replaceAll('*/', '* /');
  mkdirSync('dist/dashboard', { recursive: true });
  for (const { path, text } of outputFiles) {
    const content = path.endsWith('.js') ? `${text}/*! This script bundles:\n\n${notices}\n*/\n` : text;
    // Like tsc, it leaves unchanged files alone, so that one tier of tests can build while another runs.
    if (!existsSync(path) || readFileSync(path, 'utf8') !== content) writeFileSync(path, content);
  }
}

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
chmodSync('dist/cli/main.js', 0o755);
await bundleDashboard();
