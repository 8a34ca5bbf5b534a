import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { shownTypeOf, type TrialFiles as Listing } from '../../client/display/job-views.ts';
import { isOpen, type Run } from '../../operator/api/status/status.ts';
import { changeSettings, useSetting } from '../address/address.ts';
import type { Feed, RunName } from '../data/feed.ts';
import { counted } from '../parts/badges.tsx';
import { Facts, type Fact } from '../parts/facts.tsx';
import { Scroller } from '../parts/scroller.tsx';

const PICTURES = { count: 6, bytes: 10e6 };
const UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

interface ListProps {
  files: Listing['files'];
  addressOf: (path: string) => string;
}

function sizeText(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${UNITS[power] ?? ''}`;
}

function FileList({ files, addressOf }: ListProps): VNode {
  const facts = files.map(({ path, bytes }): Fact => {
    const href = addressOf(path);
    return [
      <a href={href} {...(shownTypeOf(path) ? { target: '_blank' } : { download: '' })}>
        {path}
      </a>,
      <>
        {sizeText(bytes)}{' '}
        <a href={href} download="" aria-label={`Download ${path}`}>
          Download
        </a>
      </>,
    ];
  });
  return (
    <Scroller kind="short files">
      <Facts facts={facts} />
    </Scroller>
  );
}

function Pictures({ files, addressOf }: ListProps): VNode {
  const showsAll = useSetting('files') === 'all';
  const all = files.filter(({ path }) => shownTypeOf(path)?.startsWith('image/'));
  const small = all.filter(({ bytes }) => bytes <= PICTURES.bytes);
  const shown = showsAll ? small : small.slice(0, PICTURES.count);
  const more = shown.length < small.length && (
    <p class="muted">
      {shown.length} of {counted(small.length, 'picture')}.{' '}
      <button onClick={() => changeSettings({ files: 'all' })}>Show all</button>
    </p>
  );
  return (
    <>
      {small.length < all.length && (
        <p class="muted">
          Not shown: {counted(all.length - small.length, 'picture')} of over {sizeText(PICTURES.bytes)}.
        </p>
      )}
      {shown.map(({ path }) => (
        <figure>
          <figcaption>{path}</figcaption>
          <img src={addressOf(path)} alt={path} />
        </figure>
      ))}
      {more}
    </>
  );
}

interface Props {
  name: RunName;
  run: Run;
  access: NonNullable<Feed['files']>;
}

function Files({ name, run, access, listing, readAt }: Props & { listing: Listing; readAt: number }): VNode {
  const { files, unlisted, note } = listing;
  // A browser reuses a picture that it has shown at the same address, even if it may not store it.
  const addressOf = (path: string): string => `${access.addressOf(name, path)}?at=${readAt}`;
  const asOf = isOpen(run) ? `, as of ${new Date(readAt).toLocaleTimeString()}; it may write more` : '';
  return (
    <>
      <p class="muted sentence">
        {note ?? counted(files.length + unlisted, 'file')}
        {asOf}.
        {unlisted > 0 && (
          <>
            {' '}
            The first {files.length.toLocaleString('en')} are listed, and <code>parzen download</code> fetches all.
          </>
        )}
      </p>
      <FileList files={files} addressOf={addressOf} />
      <Pictures files={files} addressOf={addressOf} />
    </>
  );
}

/**
 * A trial's files. The list is fetched only on request, since on a cluster that may start the workspace's pod. It is
 * fetched again when the trial's state changes.
 */
export function TrialFiles(props: Props): VNode {
  const { name, run, access } = props;
  const isWanted = useSetting('files') !== undefined;
  const [refreshes, setRefreshes] = useState(0);
  const [answer, setAnswer] = useState<{ listing: Listing; readAt: number } | string | undefined>(undefined);
  useEffect(() => {
    setAnswer(isWanted ? 'looking for them' : undefined);
    if (!isWanted) return;
    let isLatest = true;
    void access
      .list(name)
      .then(
        (listing) => ({ listing, readAt: Date.now() }),
        (error: unknown) => (error as Error).message,
      )
      .then((found) => isLatest && setAnswer(found));
    return () => void (isLatest = false);
  }, [isWanted, refreshes, run.state]);
  return (
    <>
      <header>
        <h3>Files</h3>
        <button onClick={() => (isWanted ? setRefreshes(refreshes + 1) : changeSettings({ files: 'shown' }))}>
          {isWanted ? 'Refresh' : 'Show files'}
        </button>
      </header>
      {typeof answer === 'string' && <p class="muted sentence">{answer}.</p>}
      {typeof answer === 'object' && <Files {...props} {...answer} />}
    </>
  );
}
