#!/usr/bin/env node
import modules from 'node:module';
import { CommanderError } from 'commander';
import { EXIT, InputError } from '../client/errors.ts';
import { commandFirst } from './flags.ts';
import { createProgram } from './program.ts';

// Each command loads hundreds of modules. Node 20 has no such cache.
if ('enableCompileCache' in modules) modules.enableCompileCache();

// Output that cannot be written must not end a run that is holding results.
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader that leaves early, as `head` does, is no failure.
  if (error.code === 'EPIPE' || error.code === 'EIO') return;
  console.error(`parzen: cannot write the output (${error.message}): free some space, or send it elsewhere`);
  process.once('exit', () => (process.exitCode ||= EXIT.failed));
});

try {
  await createProgram((exitCode) => (process.exitCode = exitCode)).parseAsync(commandFirst(process.argv.slice(2)), {
    from: 'user',
  });
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? EXIT.succeeded : EXIT.badInput;
  else {
    const { message, stack } = error as Error;
    console.error(`parzen: ${process.env.PARZEN_DEBUG ? (stack ?? message) : message}`);
    process.exitCode = error instanceof InputError ? EXIT.badInput : EXIT.failed;
  }
}
