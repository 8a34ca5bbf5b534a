import { canonicalJson } from '../../../operator/api/json.ts';
import { prunesByLog } from '../../../operator/api/spec/validation.ts';
import { resolveTemplate } from '../../../operator/api/trial/container.ts';
import type { Launch } from '../../../operator/engine/state/actions.ts';
import { isPerTrial } from '../../../operator/engine/state/worker.ts';
import { attemptFiles } from '../state/attempt-folder.ts';
import { commandLineFor } from './command-line.ts';
import type { StartCommand } from './host.ts';

const DEFAULT_GRACE_SECONDS = 5;

/**
 * Builds the command that tells a host to start an attempt. `folder` is the attempt's folder, and `trialFolder` is
 * `TRIAL_DIR`.
 */
export function startCommandFor(launch: Launch, folder: string, trialFolder: string, cwd: string): StartCommand {
  const { owner, spec, generation } = launch;
  const files = attemptFiles(folder);
  const grace = resolveTemplate(spec.trial).template.spec?.terminationGracePeriodSeconds;
  const command: StartCommand = {
    kind: 'start',
    folder,
    cwd,
    ...commandLineFor(launch, { ...files, folder: trialFolder }, process.env),
    graceMs: (typeof grace === 'number' ? grace : DEFAULT_GRACE_SECONDS) * 1000,
    record: { startTime: Date.now(), point: canonicalJson(owner.params), generation },
  };
  if (!spec.trial.reuse) return command;
  const variables = (perTrial: boolean): Record<string, string> =>
    Object.fromEntries(Object.entries(command.env).filter(([name]) => isPerTrial(name) === perTrial));
  const pruning = prunesByLog(spec) && launch.id.trial !== 'refit';
  return { ...command, env: variables(false), assignment: { variables: variables(true), log: files.log, pruning } };
}
