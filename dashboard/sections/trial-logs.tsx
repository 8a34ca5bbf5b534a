import type { VNode } from 'preact';
import type { TrialLog } from '../../client/display/job-views.ts';
import { isOpen, type Trial } from '../../operator/api/status/status.ts';
import { changeSettings, useNumberSetting } from '../address/address.ts';
import type { Feed, RunName } from '../data/feed.ts';
import { usePoll } from '../data/use-poll.ts';
import { Picker } from '../parts/controls.tsx';

const LOG_POLL_MS = 2000;

function Log({ log: { fold, text, note } }: { log: TrialLog }): VNode {
  const title = fold === undefined ? 'Log' : `Log of fold ${fold}`;
  return (
    <>
      {fold !== undefined && <h4>{title}</h4>}
      {(note || !text) && <p class="muted sentence">{note || 'it printed nothing'}.</p>}
      {text && (
        <div class="log" role="log" aria-label={title} aria-live="off" tabIndex={0}>
          <pre>{text}</pre>
        </div>
      )}
    </>
  );
}

/** The log of a trial, or of each of its folds. If it ran more than once, a menu leads to the earlier attempts. */
export function TrialLogs({ name, trial, feed }: { name: RunName; trial: Trial; feed: Feed }): VNode {
  const latest = Math.max(...(trial.folds ?? [trial]).map(({ attempt = 0 }) => attempt));
  const wanted = useNumberSetting('attempt');
  const attempt = feed.isLive && wanted !== undefined && wanted < latest ? wanted : undefined;
  const rest = feed.isLive && isOpen(trial) ? LOG_POLL_MS : undefined;
  const { data, error } = usePoll(
    () => feed.logs(name, attempt),
    () => rest,
    [attempt, trial.state],
  );
  const options = Array.from({ length: latest + 1 }, (_, i) => (i < latest ? String(i) : `${i}, the latest`));
  const pick = (index: number): void => changeSettings({ attempt: index < latest ? String(index) : undefined });
  return (
    <>
      <header>
        <h3>Log</h3>
        {latest > 0 && feed.isLive && (
          <Picker label="Attempt" options={options} value={attempt ?? latest} onPick={pick} />
        )}
      </header>
      {latest > 0 && !feed.isLive && <p class="muted">A report holds only the latest attempt's log.</p>}
      {error && <p class="muted sentence">{error}</p>}
      {data?.map((log) => (
        <Log log={log} />
      ))}
    </>
  );
}
