// `node scripts/bundle-engine.js FOLDER`: the engine and the command line with no node_modules, for the Python package.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { noticesFor, saveMetafile } from './notices.js';

const folder = process.argv[2];
const { name, version, type } = JSON.parse(readFileSync('package.json', 'utf8'));
rmSync(join(folder, 'dist'), { recursive: true, force: true });

// All files lie side by side, since the supervisor is looked for beside the code that starts it.
const { metafile } = await build({
  entryPoints: {
    main: 'cli/main.ts',
    engine: 'python/bridge/engine.ts',
    supervisor: 'client/local/attempts/supervisor.ts',
  },
  outdir: join(folder, 'dist'),
  platform: 'node',
  format: 'esm',
  target: 'node20',
  bundle: true,
  splitting: true,
  minifyWhitespace: true,
  legalComments: 'none',
  metafile: true,
  // Bundled CommonJS packages still require Node's own modules.
  banner: {
    js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
  },
});
saveMetafile('engine', metafile);

for (const file of ['dist/dashboard/main.js', 'dist/dashboard/main.css']) cpSync(file, join(folder, file));
const exports = { './package.json': './package.json' };
writeFileSync(join(folder, 'package.json'), JSON.stringify({ name, version, type, exports }));
const own = ['LICENSE', 'operator/search/math/sobol-directions.LICENSE'].map((file) => readFileSync(file, 'utf8'));
const bundled = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
writeFileSync(join(folder, 'LICENSES.txt'), [...own, noticesFor(bundled)].join('\n\n----\n\n'));
