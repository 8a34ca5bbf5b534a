import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { TrialLog } from '../../client/display/job-views.ts';
import { shortNumber, trialSeconds } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { isOpen, type Trial } from '../../operator/api/status/status.ts';
import type { Study } from '../analysis/study.ts';
import type { Feed } from '../data/feed.ts';
import { usePoll } from '../data/use-poll.ts';
import { Badge } from '../parts/badges.tsx';
import { Banner } from '../parts/card.tsx';
import { CopyParams } from '../parts/controls.tsx';
import { Facts, ParamFacts, type Fact } from '../parts/facts.tsx';
import { TrialFiles } from './trial-files.tsx';

const LOG_POLL_MS = 2000;

interface Props {
  trial: Trial;
  study: Study;
  feed: Feed;
  onClose: () => void;
}

function resultFacts(trial: Trial): Fact[] {
  const { metrics = {}, spread, state, curve, startTime, retries, disruptions, exitCode } = trial;
  const seconds = trialSeconds(trial);
  const results = Object.entries(metrics).map(([name, value]): Fact => {
    const deviation = own(spread, name);
    return [name, <code>{`${value}${deviation === undefined ? '' : ` ± ${shortNumber(deviation)}`}`}</code>];
  });
  const details: Fact[] = [
    ['Pruned at step', state === 'Pruned' ? curve?.at(-1)?.[0] : undefined],
    ['Started', startTime && new Date(startTime).toLocaleString()],
    ['Took', seconds === undefined ? undefined : formatDuration(seconds)],
    ['Exit code', exitCode],
    ['Retries', retries],
    ['Reruns after a disruption', disruptions],
  ];
  return [...results, ...details.filter(([, value]) => value !== undefined)];
}

function Log({ log: { fold, text, note } }: { log: TrialLog }): VNode {
  const title = fold === undefined ? 'Log' : `Log of fold ${fold}`;
  return (
    <>
      <h3>{title}</h3>
      {(note || !text) && <p class="muted sentence">{note || 'it printed nothing'}.</p>}
      {text && (
        <div class="log" role="log" aria-label={title} aria-live="off" tabIndex={0}>
          <pre>{text}</pre>
        </div>
      )}
    </>
  );
}

/** A modal dialog: Escape closes it, and the focus goes back to where it was. */
export function TrialDrawer({ trial, study, feed, onClose }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  const rest = feed.isLive && isOpen(trial) ? LOG_POLL_MS : undefined;
  const logs = usePoll(
    () => feed.logs(String(trial.number)),
    () => rest,
    [trial.number, trial.state],
  );
  const close = (): void => dialog.current?.close();
  const closeFromOutside = ({ target }: Event): void => (target === dialog.current ? close() : undefined);
  const facts = resultFacts(trial);
  return (
    <dialog ref={dialog} aria-label={`Trial ${trial.number}`} onClose={onClose} onClick={closeFromOutside}>
      <article>
        <header>
          <h2>Trial {trial.number}</h2>
          <Badge kind={study.kindOf(trial)} />
          <button onClick={close}>Close</button>
        </header>
        {trial.reason && (
          <Banner tone={trial.state === 'Failed' ? 'bad' : 'info'} title={`${trial.reason}.`}>
            {trial.message}
          </Banner>
        )}
        <h3>Parameters</h3>
        <ParamFacts space={study.space} params={trial.params} />
        <CopyParams study={study} params={trial.params} />
        {facts.length > 0 && <h3>Result</h3>}
        <Facts facts={facts} />
        {feed.files && <TrialFiles trial={trial} files={feed.files} />}
        {logs.error && <p class="muted">{logs.error}</p>}
        {logs.data?.map((log) => (
          <Log log={log} />
        ))}
      </article>
    </dialog>
  );
}
