// Makes a fresh clone ready: installs the dependencies if the lockfile has changed, and builds. Runs on Node 20.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';

const NODE = 'node_modules/.bin/node';
const INSTALLED = 'node_modules/.installed-lock.json';
const lock = readFileSync('package-lock.json', 'utf8');
const isCurrent = existsSync(INSTALLED) && readFileSync(INSTALLED, 'utf8') === lock;

function npm(command) {
  const { status } = spawnSync('npm', command.split(' '), { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

const INSTALL = 'install --no-save --include=dev --no-audit --no-fund --loglevel=error';
const BUILD = 'run --silent build';
const givenNode = process.env.PARZEN_NODE_BINARY;
if (isCurrent) npm(BUILD);
else if (givenNode) {
  // The install script of npm's `node` package fails on a platform for which it lacks the lockfile's version.
  npm(`${INSTALL} --ignore-scripts`);
  rmSync(NODE, { force: true });
  symlinkSync(realpathSync(givenNode), NODE);
  npm(BUILD);
} else npm(INSTALL); // An install ends with the build, through `prepare`.
writeFileSync(INSTALLED, lock);
