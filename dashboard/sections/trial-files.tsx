import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { shownTypeOf, type TrialFiles as Listing } from '../../client/display/job-views.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import type { Feed } from '../data/feed.ts';
import { counted } from '../parts/badges.tsx';
import { Facts, type Fact } from '../parts/facts.tsx';

const PICTURES = { count: 6, bytes: 10e6 };
const UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

interface Props {
  trial: Trial;
  files: NonNullable<Feed['files']>;
}

function sizeText(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${UNITS[power] ?? ''}`;
}

function Files({ trial, files, listing }: Props & { listing: Listing }): VNode {
  const facts = listing.files.map(({ path, bytes }): Fact => {
    const link = (
      <a
        href={files.addressOf(String(trial.number), path)}
        {...(shownTypeOf(path) ? { target: '_blank' } : { download: '' })}
      >
        {path}
      </a>
    );
    return [link, sizeText(bytes)];
  });
  const pictures = listing.files.filter(
    ({ path, bytes }) => shownTypeOf(path)?.startsWith('image/') && bytes <= PICTURES.bytes,
  );
  return (
    <>
      {listing.note && <p class="muted sentence">{listing.note}.</p>}
      <div class="files">
        <Facts facts={facts} />
      </div>
      {listing.unlisted > 0 && (
        <p class="muted">
          <code>parzen download</code> also fetches {counted(listing.unlisted, 'more file')}.
        </p>
      )}
      {pictures.slice(0, PICTURES.count).map(({ path }) => (
        <img src={files.addressOf(String(trial.number), path)} alt={path} title={path} />
      ))}
    </>
  );
}

/** A trial's files. The list is fetched only on request, since on a cluster that may start the workspace's pod. */
export function TrialFiles({ trial, files }: Props): VNode {
  const [requests, setRequests] = useState(0);
  const [answer, setAnswer] = useState<Listing | string | undefined>(undefined);
  useEffect(() => {
    if (requests === 0) return;
    setAnswer('looking for them');
    files.list(String(trial.number)).then(setAnswer, (error: unknown) => setAnswer((error as Error).message));
  }, [requests]);
  return (
    <>
      <header>
        <h3>Files</h3>
        <button onClick={() => setRequests(requests + 1)}>{requests === 0 ? 'Show files' : 'Refresh'}</button>
      </header>
      {typeof answer === 'string' && <p class="muted sentence">{answer}.</p>}
      {typeof answer === 'object' && <Files trial={trial} files={files} listing={answer} />}
    </>
  );
}
