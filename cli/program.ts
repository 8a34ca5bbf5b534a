/** The commands and their flags. Each command's code is loaded only when it runs, which keeps --help quick. */
import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import type { RunOptions } from './commands/run.ts';

const { version } = createRequire(import.meta.url)('parzen/package.json') as { version: string };

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

export function createProgram(finish: (exitCode: number) => void): Command {
  const program = new Command('parzen')
    .description('Hyperparameter tuning on Kubernetes, and on a laptop from the same manifest.')
    .version(version)
    .exitOverride();

  program
    .command('run')
    .description('Run a manifest here, with each trial as a child process. Run it again to resume.')
    .argument('<file>', 'a TuningJob in YAML or JSON, or - for stdin')
    .option('--state-dir <folder>', 'where results and logs are kept', '.parzen')
    .option('--fresh', 'start afresh, and move an earlier run of this job aside')
    .addOption(new Option('-o, --output <format>', 'print the finished job, with every trial').choices(['json']))
    .addHelpText('after', examples('parzen run job.yaml', 'parzen run job.yaml -o json | jq .status.best.params'))
    .action(async (file: string, options: RunOptions) =>
      finish(await (await import('./commands/run.ts')).run(file, options)),
    );

  return program;
}
