/**
 * Finds the state folder that holds a job. Each job records the path of its manifest, so that two manifests with the
 * same job name never share trials.
 */
import { existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { sameJson } from '../../../operator/api/json.ts';
import { DEFAULT_STATE_DIR } from '../../defaults.ts';
import { InputError } from '../../errors.ts';
import type { Manifest } from '../../manifest/jobs.ts';
import { readJob } from './journal.ts';
import { jobFolder, journalPath } from './state-folder.ts';

type Written = Pick<Manifest, 'metadata' | 'spec'>;

function foldersUp(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUp(dirname(folder))];
}

const stateDirIn = (folder: string): string => relative('.', join(folder, DEFAULT_STATE_DIR));

/** The state folders of the current folder and of the folders above it, the nearest first. They need not exist. */
export function stateDirsAround(): string[] {
  return foldersUp(process.cwd()).map(stateDirIn);
}

/** The real path of a manifest. Undefined if the file is missing, or is stdin or a pipe, which have no lasting path. */
function pathOf(file: string): string | undefined {
  const path = file !== '-' && existsSync(file) ? realpathSync.native(file) : undefined;
  return path && !/^\/(dev|proc)\//.test(path) ? path : undefined;
}

/**
 * The path of the manifest that a job's folder records. Undefined if none is recorded, or if that file is gone, as
 * after a renaming.
 */
function manifestOf(folder: string): string | undefined {
  const note = join(folder, 'manifest');
  return existsSync(note) ? pathOf(resolve(realpathSync(folder), readFileSync(note, 'utf8'))) : undefined;
}

/** Records in a job's folder which manifest it came from. The path is relative, so that a project can be moved. */
export function noteManifest(folder: string, file: string): void {
  const path = pathOf(file);
  if (path) writeFileSync(join(folder, 'manifest'), relative(realpathSync(folder), path));
}

/**
 * Whether the manifest at `ours` means the job that the manifest at `theirs` began. It does if it is the same file, or
 * a file in the same folder with the same space and trial, such as a copy with a larger budget.
 */
function isSameJob(folder: string, { spec }: Written, ours: string, theirs: string): boolean {
  if (ours === theirs || dirname(ours) !== dirname(theirs)) return ours === theirs;
  const stored = readJob(folder)?.spec;
  return sameJson([stored?.space, stored?.trial], [spec.space, spec.trial]);
}

/** Refuses to go on with a job that another manifest began. */
export function checkManifestOf(folder: string, manifest: Written, file: string): void {
  const ours = pathOf(file);
  const theirs = existsSync(journalPath(folder)) && manifestOf(folder);
  if (!ours || !theirs || isSameJob(folder, manifest, ours, theirs)) return;
  const remedy = 'give this one another metadata.name or --state-dir, or add --fresh to move that run aside';
  throw new InputError(
    `${file}: ${relative('.', theirs)} already ran a job named ${manifest.metadata.name} in ${dirname(folder)}: ${remedy}`,
  );
}

/**
 * Finds the state folder that has a manifest's job, looking upwards from the current folder and then from the manifest.
 * A new job goes in the current folder, or beside the manifest if the manifest is in a folder above.
 */
export function locateJob(manifest: Written, file: string): { stateDir: string; exists: boolean } {
  const ours = pathOf(file);
  const here = process.cwd();
  const beside = ours ? dirname(ours) : here;
  const stateDir = [...new Set([...foldersUp(here), ...foldersUp(beside)])].map(stateDirIn).find((candidate) => {
    const folder = jobFolder(candidate, manifest.metadata);
    if (!existsSync(journalPath(folder))) return false;
    const theirs = manifestOf(folder);
    if (ours && theirs) return isSameJob(folder, manifest, ours, theirs);
    return [here, beside].map(stateDirIn).includes(candidate);
  });
  if (stateDir) return { stateDir, exists: true };
  return { stateDir: stateDirIn(foldersUp(here).includes(beside) ? beside : here), exists: false };
}
