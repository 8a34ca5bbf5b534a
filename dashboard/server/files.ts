/** A trial's files, for the page. */
import type { ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { shownTypeOf, type TrialFiles } from '../../client/display/job-views.ts';
import type { JobSource } from '../../client/source/source.ts';
import { folderNamed } from '../../client/source/trial-folder.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import type { FileListing } from '../../operator/api/spec/workspace.ts';

export async function listFiles(source: JobSource, job: TuningJob, trial: string): Promise<TrialFiles> {
  const folder = folderNamed(job, trial);
  let listing: FileListing = { files: [], unlisted: 0 };
  const isThere = await source.readFolder(
    job,
    folder.name,
    'listing',
    async (bytes) => {
      listing = (await json(bytes)) as FileListing;
    },
    console.error,
  );
  return { ...listing, note: listing.files.length === 0 ? folder.absence(isThere) : undefined };
}

/** Sends one of a trial's files. Returns false, having sent nothing, if there is no such file. */
export function sendFile(
  source: JobSource,
  job: TuningJob,
  { trial, path }: { trial: string; path: string },
  response: ServerResponse,
): Promise<boolean> {
  const type = shownTypeOf(path);
  const headers = {
    'content-type': type ?? 'application/octet-stream',
    // An SVG may hold scripts. They never run in an <img>, and anywhere else the file is only downloaded.
    'content-disposition': type && type !== 'image/svg+xml' ? 'inline' : 'attachment',
    'content-security-policy': "sandbox; frame-ancestors 'none'",
  };
  return source.readFolder(
    job,
    folderNamed(job, trial).name,
    `./${path}`,
    async (bytes) => {
      if (response.headersSent) throw new Error('the transfer broke off');
      // On a cluster, only the first read tells whether the file exists.
      const chunks = bytes[Symbol.asyncIterator]();
      const first = await chunks.next();
      response.writeHead(200, headers);
      if (!first.done) response.write(first.value);
      await pipeline({ [Symbol.asyncIterator]: () => chunks }, response);
    },
    console.error,
  );
}
