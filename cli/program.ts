/** The commands and their flags. Each command's code is loaded only when it runs, which keeps --help quick. */
import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import { DEFAULT_MANIFEST, DEFAULT_PORT, DEFAULT_STATE_DIR } from '../client/defaults.ts';
import type { SourceOptions } from '../client/source/source.ts';
import type { BestOptions } from './commands/best.ts';
import type { DashboardOptions } from './commands/dashboard.ts';
import type { DownloadOptions } from './commands/download.ts';
import type { ExtendOptions } from './commands/edit.ts';
import type { ExportOptions } from './commands/export.ts';
import type { ImportOptions } from './commands/import.ts';
import type { ListOptions } from './commands/jobs.ts';
import type { LogsOptions } from './commands/logs.ts';
import type { ReportOptions } from './commands/report.ts';
import type { RunOptions } from './commands/run.ts';
import type { AddOptions } from './commands/single-trials.ts';
import type { SubmitOptions } from './commands/submit.ts';
import type { TrialsOptions } from './commands/trials.ts';
import type { WatchOptions } from './commands/watch.ts';
import {
  collected,
  examples,
  outputFlag,
  wholeNumber,
  withClusterFlags,
  withJobArgument,
  withSourceFlags,
} from './flags.ts';

const { version } = createRequire(import.meta.url)('parzen/package.json') as { version: string };

type Finish = (exitCode: number) => void;

const MANIFEST = 'a TuningJob in YAML or JSON, or - for stdin';
const FINISHED_JOB = 'print the finished job, with every trial';

function addManifestCommands(program: Command, finish: Finish): void {
  program
    .command('init')
    .description('Write a commented starter manifest.')
    .argument(
      '[file]',
      `the file to create, - for stdout, or the script to write ${DEFAULT_MANIFEST} for`,
      DEFAULT_MANIFEST,
    )
    .addHelpText('after', examples('parzen init', 'parzen init mnist.yaml', 'parzen init train.py'))
    .action(async (file: string) => finish((await import('./commands/init.ts')).init(file)));

  program
    .command('validate')
    .description('Check a manifest offline, and show the command line of a sample trial.')
    .argument('<file>', MANIFEST)
    .addHelpText('after', examples('parzen validate job.yaml', 'kustomize build . | parzen validate -'))
    .action(async (file: string) => finish(await (await import('./commands/validate.ts')).validate(file)));

  program
    .command('run')
    .description('Run a manifest here, with each trial as a child process. Run it again to resume.')
    .argument('<file>', MANIFEST)
    .option(
      '--state-dir <folder>',
      `where results and logs are kept (default: where this job is, or ${DEFAULT_STATE_DIR})`,
    )
    .option('--fresh', 'start afresh, and move an earlier run of this job aside')
    .addOption(outputFlag(FINISHED_JOB, ['json']))
    .addHelpText('after', examples('parzen run job.yaml', 'parzen run job.yaml -o json | jq .status.best.params'))
    .action(async (file: string, options: RunOptions) =>
      finish(await (await import('./commands/run.ts')).run(file, options)),
    );

  withClusterFlags(program.command('submit'))
    .description('Create a job on the cluster, or apply an edit to it.')
    .argument('<file>', MANIFEST)
    .option('--upload <folder>', 'send this folder along, less what .gitignore names, and start trials in it')
    .option('--fresh', 'start afresh: export an earlier job of this name, and delete it with its files')
    .option('-w, --watch', 'follow it to its end, and exit as it does')
    .addOption(outputFlag('print the job or its name; with --watch, once it has finished', ['json', 'yaml', 'name']))
    .addHelpText('after', examples('parzen submit job.yaml --watch', 'parzen submit job.yaml -n ml --upload .'))
    .action(async (file: string, options: SubmitOptions) =>
      finish(await (await import('./commands/submit.ts')).submit(file, options)),
    );

  program
    .command('convert')
    .description('Turn Katib Experiments, with their Trials, into TuningJobs.')
    .argument('<file>', 'Experiments and Trials in YAML or JSON, or - for stdin')
    .addHelpText(
      'after',
      examples(
        'parzen convert experiment.yaml > job.yaml',
        'kubectl get experiments,trials -o yaml | parzen convert - > jobs.yaml',
      ),
    )
    .action(async (file: string) => finish(await (await import('./commands/convert.ts')).convert(file)));
}

function jobCommand(program: Command, name: string, description: string): Command {
  return withJobArgument(program.command(name).description(description));
}

function addReadingCommands(program: Command, finish: Finish): void {
  withSourceFlags(program.command('list'))
    .description('List the jobs, the newest first.')
    .option('-A, --all-namespaces', "those of all the cluster's namespaces")
    .addOption(outputFlag('print them for a program', ['json', 'yaml']))
    .addHelpText('after', examples('parzen list', 'parzen list -n ml'))
    .action(async (options: ListOptions) => finish(await (await import('./commands/jobs.ts')).list(options)));

  jobCommand(program, 'watch', 'Follow a job to its end, and exit as it does.')
    .addOption(outputFlag(FINISHED_JOB, ['json', 'yaml']))
    .addHelpText('after', examples('parzen watch mnist', 'parzen watch mnist -n ml -o json > mnist.json'))
    .action(async (job: string, options: WatchOptions) =>
      finish(await (await import('./commands/watch.ts')).watch(job, options)),
    );

  jobCommand(program, 'trials', "List a job's trials, the best first.")
    .addOption(outputFlag('print every column, with exact values', ['csv', 'json', 'yaml']))
    .option('--sort-by <column>', 'a parameter, a metric, or another column of the CSV')
    .option('--reverse', 'turn the order round')
    .option('--limit <count>', 'only the first so many', wholeNumber(1))
    .addHelpText('after', examples('parzen trials mnist --limit 10', 'parzen trials mnist -o csv > trials.csv'))
    .action(async (job: string, options: TrialsOptions) =>
      finish(await (await import('./commands/trials.ts')).trials(job, options)),
    );

  jobCommand(program, 'best', 'Show the best parameters so far.')
    .addOption(outputFlag('print them for a program', ['args', 'command', 'env', 'json', 'yaml']))
    .addHelpText(
      'after',
      examples(
        'parzen best mnist',
        'parzen best mnist -o command',
        'eval "python train.py $(parzen best mnist -o args)"',
      ),
    )
    .action(async (job: string, options: BestOptions) =>
      finish(await (await import('./commands/best.ts')).best(job, options)),
    );

  jobCommand(program, 'logs', "Print a trial's log.")
    .argument('<trial>', 'its number, "best" or "refit"')
    .option('-f, --follow', 'go on until the trial ends')
    .option('--fold <number>', 'only this fold', wholeNumber(0))
    .addHelpText('after', examples('parzen logs mnist 17 -f', 'parzen logs mnist best'))
    .action(async (job: string, trial: string, options: LogsOptions) =>
      finish(await (await import('./commands/logs.ts')).logs(job, trial, options)),
    );

  jobCommand(program, 'download', 'Fetch what a trial wrote to $TRIAL_DIR.')
    .argument('[trial]', 'its number, "best" or "refit" (default: the refit if there is one, else the best)')
    .option('-o, --output <folder>', 'the folder to write to (default: JOB-TRIAL)')
    .addHelpText('after', examples('parzen download mnist', 'parzen download mnist 17 -o model'))
    .action(async (job: string, trial: string | undefined, options: DownloadOptions) =>
      finish(await (await import('./commands/download.ts')).download(job, trial, options)),
    );

  withJobArgument(program.command('dashboard'), '[job]')
    .description('Serve live charts of the jobs to a browser on this machine.')
    .option('-A, --all-namespaces', "list the jobs of all the cluster's namespaces")
    .option('--port <number>', `0 takes any free one (default: ${DEFAULT_PORT}, if free)`, wholeNumber(0, 65_535))
    .addHelpText('after', examples('parzen dashboard', 'parzen dashboard -n ml --port 8080'))
    .action(async (job: string | undefined, options: DashboardOptions) =>
      finish(await (await import('./commands/dashboard.ts')).dashboard(job, options)),
    );

  jobCommand(program, 'report', "Write a job's charts as one HTML file that works offline.")
    .option('-o, --output <file>', 'the file to write, or - for stdout (default: JOB.html)')
    .option('--no-logs', "leave out the ends of the trials' logs")
    .addHelpText('after', examples('parzen report mnist', 'parzen report mnist -n ml -o results.html'))
    .action(async (job: string, options: ReportOptions) =>
      finish(await (await import('./commands/report.ts')).report(job, options)),
    );
}

function addSteeringCommands(program: Command, finish: Finish): void {
  jobCommand(program, 'add', 'Try a setting next, or record a result that was measured elsewhere.')
    .argument('<NAME=VALUE...>', 'its parameters; those left out are suggested')
    .option(
      '--result <number>',
      'record this result, and run nothing; repeat it as METRIC=NUMBER for several',
      collected,
    )
    .addHelpText('after', examples('parzen add mnist lr=0.003', 'parzen add mnist lr=0.01 layers=4 --result 0.21'))
    .action(async (job: string, pairs: string[], options: AddOptions) =>
      finish(await (await import('./commands/single-trials.ts')).add(job, pairs, options)),
    );

  const ofOneTrial = [
    ['stop', 'End a trial. The job goes on with others.', 'its number'],
    ['rerun', "Run a trial's parameters again, as a new trial.", 'its number, or "best"'],
  ] as const;
  for (const [name, description, argument] of ofOneTrial) {
    jobCommand(program, name, description)
      .argument('<trial>', argument)
      .addHelpText('after', examples(`parzen ${name} mnist 17`))
      .action(async (job: string, trial: string, options: SourceOptions) =>
        finish(await (await import('./commands/single-trials.ts'))[name](job, trial, options)),
      );
  }

  jobCommand(program, 'delete', 'Delete a job, with its results and files.')
    .addHelpText('after', examples('parzen delete mnist', 'parzen delete mnist -n ml'))
    .action(async (job: string, options: SourceOptions) =>
      finish(await (await import('./commands/jobs.ts')).remove(job, options)),
    );
}

function addEditingCommands(program: Command, finish: Finish): void {
  const pauses = [
    ['suspend', 'Start no new trials. Running ones finish.'],
    ['resume', 'Let a suspended job go on.'],
  ] as const;
  for (const [name, description] of pauses) {
    jobCommand(program, name, description)
      .addHelpText('after', examples(`parzen ${name} mnist -n ml`))
      .action(async (job: string, options: SourceOptions) =>
        finish(await (await import('./commands/edit.ts'))[name](job, options)),
      );
  }

  jobCommand(program, 'extend', "Add to a job's budget. A job that had spent it goes on.")
    .option('--trials <count>', 'add this many to maxTrials', wholeNumber(1))
    .option('--time <duration>', 'add this much to timeout, such as 90m or 2d')
    .addHelpText('after', examples('parzen extend mnist --trials 20', 'parzen extend mnist --time 1h'))
    .action(async (job: string, options: ExtendOptions) =>
      finish(await (await import('./commands/edit.ts')).extend(job, options)),
    );
}

function addMovingCommands(program: Command, finish: Finish): void {
  jobCommand(program, 'export', 'Write a job with all its trials to one file.')
    .option('-o, --output <file>', 'the file to write, or - for stdout (default: JOB.jsonl.gz)')
    .addHelpText(
      'after',
      examples('parzen export mnist', 'parzen export mnist -n ml -o - | parzen import - -n archive'),
    )
    .action(async (job: string, options: ExportOptions) =>
      finish(await (await import('./commands/export.ts')).exportTo(job, options)),
    );

  const local = new Option('--state-dir <folder>', `the state folder to import into (default: ${DEFAULT_STATE_DIR})`);
  withClusterFlags(program.command('import'))
    .description('Make an exported job here or, with -n, --context or --kubeconfig, on a cluster.')
    .argument('<file>', 'what parzen export wrote, or - for stdin')
    .addOption(local.conflicts(['context', 'kubeconfig']))
    .option('--name <name>', 'give the job another name')
    .addHelpText('after', examples('parzen import mnist.jsonl.gz', 'parzen import mnist.jsonl.gz -n ml --name mnist-2'))
    .action(async (file: string, options: ImportOptions) =>
      finish(await (await import('./commands/import.ts')).importFrom(file, options)),
    );
}

export function createProgram(finish: Finish): Command {
  const program = new Command('parzen')
    .description('Hyperparameter tuning on Kubernetes, and on a laptop from the same manifest.')
    .version(version)
    .exitOverride()
    .addHelpText(
      'after',
      examples(
        'parzen init mnist.yaml             # write a manifest',
        'parzen run mnist.yaml              # try it here',
        'parzen submit mnist.yaml --watch   # run it on the cluster',
        'parzen best mnist -o args          # use the result',
        'parzen dashboard                   # see which parameters matter',
      ),
    );
  addManifestCommands(program.commandsGroup('Start a job:'), finish);
  addReadingCommands(program.commandsGroup('See what it is doing:'), finish);
  addSteeringCommands(program.commandsGroup('Steer it:'), finish);
  addEditingCommands(program.commandsGroup('Steer it on the cluster:'), finish);
  addMovingCommands(program.commandsGroup('Move it:'), finish);
  return program.commandsGroup('Help:').helpCommand(true);
}
