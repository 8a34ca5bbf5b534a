#!/usr/bin/env node
import modules from 'node:module';
import { CommanderError } from 'commander';
import { EXIT, InputError } from '../client/errors.ts';
import { commandFirst } from './flags.ts';
import { createProgram } from './program.ts';

// The compile cache shortens the start, since each command loads hundreds of modules. Node 20 does not have it.
if ('enableCompileCache' in modules) modules.enableCompileCache();

// A failed write to stdout or stderr must not crash the process, which may have results that are not stored yet.
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader that closes the pipe early, as `head` does, is not a failure.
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
