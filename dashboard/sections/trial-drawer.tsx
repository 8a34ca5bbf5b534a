import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { editInWords, editSince } from '../../client/display/edits.ts';
import type { JobDetail } from '../../client/display/job-views.ts';
import { constraintInWords, shortNumber, trialSeconds } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { isFeasible } from '../../operator/api/status/ranking.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { STOPPED_BY_HAND } from '../../operator/engine/state/counted.ts';
import { stepOut, useSetting } from '../address/address.ts';
import { standingOf, type Study } from '../analysis/study.ts';
import type { Feed, RunName } from '../data/feed.ts';
import { Badge } from '../parts/badges.tsx';
import { Banner } from '../parts/card.tsx';
import { CopyTrial } from '../parts/copy-trial.tsx';
import { Facts, ParamFacts, type Fact } from '../parts/facts.tsx';
import { TrialFiles } from './trial-files.tsx';
import { TrialLogs } from './trial-logs.tsx';

/** The settings that say which trial is open, and what of it is shown. */
const SETTINGS = ['job', 'trial', 'attempt', 'files'];

interface Props {
  job: JobDetail;
  study: Study;
  feed: Feed;
  /** The page's notice that it is out of date, which the drawer would hide. */
  notice: ComponentChildren;
}

function resultFacts({ kindOf }: Study, trial: Trial): Fact[] {
  const { metrics = {}, spread, state, reason, curve, startTime, retries, disruptions, exitCode } = trial;
  const seconds = trialSeconds(trial);
  const isEstimated = kindOf(trial) === 'Estimated';
  const results = Object.entries(metrics).map(([name, value]): Fact => {
    if (isEstimated) return [`${name}, estimated`, <code>≈ {shortNumber(value)}</code>];
    const deviation = own(spread, name);
    return [name, <code>{`${value}${deviation === undefined ? '' : ` ± ${shortNumber(deviation)}`}`}</code>];
  });
  const lastStep = state === 'Pruned' && !isEstimated ? curve?.at(-1)?.[0] : undefined;
  const details: Fact[] = [
    [
      'Measured in the folds that ran',
      isEstimated ? curve?.map(([, value]) => shortNumber(value)).join(', ') : undefined,
    ],
    [reason === STOPPED_BY_HAND ? 'Stopped at step' : 'Pruned at step', lastStep],
    ['Started', startTime && new Date(startTime).toLocaleString()],
    ['Took', seconds === undefined ? undefined : formatDuration(seconds)],
    ['Exit code', exitCode],
    ['Retries', retries],
    ['Reruns after a disruption', disruptions],
  ];
  return [...results, ...details.filter(([, value]) => value !== undefined)];
}

/** Each constraint that a trial breaks, with what the trial reported. */
function brokenLimits({ constraints = [] }: Study, { metrics }: Trial): string {
  return constraints
    .filter((each) => !isFeasible([each], metrics))
    .map(
      (each) => `The job needs ${constraintInWords(each)}, and this trial had ${own(metrics, each.metric) ?? 'none'}.`,
    )
    .join(' ');
}

function Details({ job, study, feed, name, trial }: Props & { name: RunName; trial: Trial }): VNode {
  const facts = resultFacts(study, trial);
  const isRefit = name === 'refit';
  const command = isRefit ? undefined : feed.command;
  // Beside a command to copy, `CopyTrial` speaks of the edit.
  const edit = !(job.hasCommand && command) && editSince(job.commandHistory, trial);
  return (
    <>
      {edit && (
        <Banner tone={edit === 'changed' ? 'warning' : 'info'} title="The job was edited.">
          This {isRefit ? 'refit' : 'trial'} {editInWords(edit, job.hasCommand)}.
        </Banner>
      )}
      {!isRefit && study.kindOf(trial) === 'Infeasible' && (
        <Banner tone="info" title="Infeasible.">
          {brokenLimits(study, trial)}
        </Banner>
      )}
      {trial.reason && (
        <Banner tone={trial.state === 'Failed' ? 'bad' : 'info'} title={`${trial.reason}.`}>
          {trial.message}
        </Banner>
      )}
      <h3>{isRefit ? `Parameters, those of trial ${trial.number}` : 'Parameters'}</h3>
      <ParamFacts space={study.space} params={trial.params} />
      <CopyTrial job={job} trial={trial} command={command} />
      {facts.length > 0 && <h3>Result</h3>}
      <Facts facts={facts} />
      {feed.files && <TrialFiles name={name} run={trial} access={feed.files} />}
      <TrialLogs {...{ name, trial, feed }} />
    </>
  );
}

/** A modal dialog: Escape closes it, and the focus goes back to where it was. It stays until the address has changed. */
function Drawer({ title, children }: { title: string; children: ComponentChildren }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close();
  }, []);
  const cancel = (event: Event): void => {
    event.preventDefault();
    stepOut(SETTINGS);
  };
  const closeFromOutside = ({ target }: Event): void => (target === dialog.current ? stepOut(SETTINGS) : undefined);
  return (
    <dialog ref={dialog} aria-label={title} onCancel={cancel} onClick={closeFromOutside}>
      <article>{children}</article>
    </dialog>
  );
}

/** The trial or the refit that the address names, if it names one. */
export function TrialDrawer(props: Props): VNode | null {
  const { job, study, notice } = props;
  const name = useSetting('trial');
  if (name === undefined) return null;
  const isRefit = name === 'refit';
  const trial = isRefit ? job.refit : study.trials.find(({ number }) => String(number) === name);
  const title = `${isRefit ? 'Refit' : `Trial ${name}`} of ${job.givenName}`;
  return (
    <Drawer key={`${job.uid}/${name}`} title={title}>
      <header>
        <h2>{title}</h2>
        {trial && (isRefit ? <Badge kind={trial.state} /> : <Badge {...standingOf(study, trial)} />)}
        <button onClick={() => stepOut(SETTINGS)}>Close</button>
      </header>
      {notice}
      {trial ? (
        <Details {...props} name={name} trial={trial} />
      ) : (
        <p>This job has no {isRefit ? 'refit' : 'such trial'}.</p>
      )}
    </Drawer>
  );
}
