import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { commandWarning } from '../../client/display/edits.ts';
import type { JobDetail } from '../../client/display/job-views.ts';
import { shellLine } from '../../client/display/shell.ts';
import { paramsJson } from '../../operator/api/space/values.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { paramsArguments } from '../../operator/api/trial/flags.ts';
import type { Feed } from '../data/feed.ts';

/** A button that copies a text. It says so until the focus leaves it, or says why it could not get the text. */
function CopyButton({ label, read }: { label: string; read: () => string | Promise<string> }): VNode {
  const [outcome, setOutcome] = useState<'copied' | Error | undefined>(undefined);
  const copy = async (): Promise<void> => {
    const text = await read();
    try {
      await navigator.clipboard.writeText(text);
      setOutcome('copied');
    } catch {
      // A page that is served over plain HTTP has no clipboard.
      prompt('Copy this:', text);
    }
  };
  return (
    <>
      <button
        class="copy"
        aria-live="polite"
        onClick={() => void copy().catch(setOutcome)}
        onBlur={() => setOutcome(undefined)}
      >
        <span aria-hidden={outcome === 'copied'}>{label}</span>
        {outcome === 'copied' && <span>Copied</span>}
      </button>
      {outcome instanceof Error && (
        <span class="copy-note" role="alert">
          {outcome.message}
        </span>
      )}
    </>
  );
}

interface Props {
  job: JobDetail;
  trial: Trial;
  /** Gets the trial's command from the server. A report and the refit have none. */
  command: Feed['command'];
}

/** The buttons that copy a trial's parameters, in each form that its job's command is sure to accept. */
export function CopyTrial({ job, trial, command }: Props): VNode {
  const { space, flagStyle, hasCommand, commandHistory } = job;
  const { number, params } = trial;
  const warning = hasCommand && command && commandWarning(commandHistory, trial);
  return (
    <div class="tools" key={number}>
      {hasCommand && command && <CopyButton label="Copy command" read={() => command(number)} />}
      {flagStyle && (
        <CopyButton label="Copy as arguments" read={() => shellLine(paramsArguments(space, params, flagStyle))} />
      )}
      <CopyButton label="Copy as JSON" read={() => paramsJson(space, params)} />
      {warning && <p class="copy-note">{warning}</p>}
    </div>
  );
}
