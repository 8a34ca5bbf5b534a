// Makes a fresh clone ready: installs the dependencies if the lockfile has changed, and builds. Runs on Node 20.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const INSTALLED = 'node_modules/.installed-lock.json';
const lock = readFileSync('package-lock.json', 'utf8');
const isCurrent = existsSync(INSTALLED) && readFileSync(INSTALLED, 'utf8') === lock;

// An install ends with the build, through `prepare`.
const command = isCurrent
  ? 'run --silent build'
  : 'install --no-save --include=dev --no-audit --no-fund --loglevel=error';
const { status } = spawnSync('npm', command.split(' '), { stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);
writeFileSync(INSTALLED, lock);
