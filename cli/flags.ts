/** The flags and help text that several commands share. */
import { existsSync } from 'node:fs';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { DEFAULT_STATE_DIR } from '../client/defaults.ts';

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

export function outputFlag(description: string, formats: string[]): Option {
  return new Option('-o, --output <format>', description).choices(formats);
}

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const end = max < Number.MAX_SAFE_INTEGER ? `to ${max}` : 'up';
    throw new InvalidArgumentError(`It must be a whole number from ${min} ${end}.`);
  };
}

/** Parses the value of -n. A leading `=` is dropped, since kubectl also takes `-n=ml`. */
function namespaceName(text: string): string {
  const name = text.replace(/^=/, '');
  if (/^[a-z0-9][-a-z0-9.]*$/.test(name)) return name;
  throw new InvalidArgumentError('A namespace holds only lower-case letters, digits and "-".');
}

export function withClusterFlags(command: Command): Command {
  return command
    .option('-n, --namespace <name>', "the namespace on the cluster (default: the context's)", namespaceName)
    .option('--context <name>', 'the kubeconfig context to use')
    .option('--kubeconfig <file>', 'the kubeconfig to use');
}

/** Adds the flags that say where a job is, to a command that works both on a cluster and on a local run. */
export function withSourceFlags(command: Command): Command {
  const local = new Option('--state-dir <folder>', 'the state folder of a local run');
  const rule = `\nWith none of -n, --context, --kubeconfig and --state-dir, this looks for\n${DEFAULT_STATE_DIR} here and in the folders above, and then on the cluster.`;
  return withClusterFlags(command)
    .addOption(local.conflicts(['context', 'kubeconfig']))
    .addHelpText('after', rule);
}

/** Lets the path of a job's manifest stand for its name, as the command's first argument. */
export function withJobArgument(command: Command, syntax = '<job>'): Command {
  return withSourceFlags(command)
    .argument(syntax, "the job's name, or the path of its manifest")
    .hook('preAction', async () => {
      const [word = ''] = command.args;
      // A job that was named in Python may have a slash in its name too.
      const signs = [word.includes('/'), /\.(ya?ml|json)$/.test(word), existsSync(word)];
      if (signs.filter(Boolean).length < 2) return;
      const [name, flags] = await (await import('../client/source/by-manifest.ts')).jobOfManifest(word, command.opts());
      command.processedArgs[0] = name;
      for (const [flag, value] of Object.entries(flags)) command.setOptionValue(flag, value);
    });
}

/** The parser of a flag that may be repeated: collects its values in a list. */
export function collected(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Moves leading -n, --context and --kubeconfig flags behind the command, since kubectl allows them before it. */
export function commandFirst(words: string[]): string[] {
  let at = 0;
  for (let flag; (flag = /^(?:-n(.*)|--(?:namespace|context|kubeconfig)(=.*)?)$/.exec(words[at] ?? ''));) {
    at += (flag[1] ?? flag[2]) ? 1 : 2;
  }
  return [...words.slice(at, at + 1), ...words.slice(0, at), ...words.slice(at + 1)];
}
