/** Parzen has one version number, that of package.json. These are the other files that must state it. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const IN_PYPROJECT = /(?<=^version = ").*(?="$)/gm;
const IN_IMAGE_TAG = /(?<=REGISTRY\/parzen:)\d[\w.-]*/g;
const PLACES = {
  'charts/parzen/Chart.yaml': /(?<=^(?:version|appVersion): ).*/gm,
  'python/pyproject.toml': IN_PYPROJECT,
  'trial-runner/python/pyproject.toml': IN_PYPROJECT,
  'README.md': IN_IMAGE_TAG,
  'docs/operating.md': IN_IMAGE_TAG,
};

function read(name: string): string {
  return readFileSync(join(import.meta.dirname, '..', name), 'utf8');
}

/** Each of those files by its path, with the content that it should have. */
export function versionedFiles(): [string, string][] {
  const { version } = JSON.parse(read('package.json')) as { version: string };
  // Other suffixes mean different things to npm and pip: 1.0.0-1 comes before 1.0.0 for one, and after it for the other.
  if (!/^\d+\.\d+\.\d+(-rc\.\d+)?$/.test(version))
    throw new Error(`package.json: the version must be like 1.2.3 or 1.2.3-rc.1, got ${version}`);
  return Object.entries(PLACES).map(([name, place]) => [name, read(name).replace(place, version)]);
}
