/** Tells a script that cannot start, whatever its parameters, from a trial that merely failed. */
import type { Trial } from '../../api/status.ts';

/** What a shell exits with for a command that it cannot find, or cannot run. */
const NOT_A_COMMAND = [126, 127];

/** In the line that names the error. */
const SIGNS = new RegExp(
  [
    String.raw`\b(ModuleNotFound|Import|Syntax|Indentation|Tab)Error\b`,
    '[Ss]yntax error',
    'No module named|Cannot find (module|package)|there is no package called',
    "can't open file|[Cc]an(not|'t) open (perl script|file '.*[.]R')|sh: .*(cannot open|No such file)",
    'unrecognized (arguments|option)|the following arguments are required',
    '([Nn]o such|[Uu]nknown( command line)?) (option|flag)|Could not consume arg',
  ].join('|'),
);

/** Hydra ends with a hint, some lines below. */
const SIGNS_IN_LOG = /^Could not override '/m;

export function isScriptBroken({ state, reason, exitCode, message = '', logTail = '' }: Trial): boolean {
  if (state !== 'Failed') return false;
  if (reason === 'StartError' || NOT_A_COMMAND.includes(exitCode ?? 0)) return true;
  return (
    ['NonZeroExit', 'ReportedFailure'].includes(reason ?? '') && (SIGNS.test(message) || SIGNS_IN_LOG.test(logTail))
  );
}
