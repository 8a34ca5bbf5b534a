/**
 * The entry point of Parzen's own containers in a user's namespace. The kubelet takes a failure's message from the log.
 */

// The handler is set before any import, since a container's first process drops a signal that it has no handler for.
const stop = new AbortController();
process.on('SIGTERM', () => stop.abort());
process.umask(0);

try {
  const [name = '', ...args] = process.argv.slice(2);
  const command = (await import('./commands.ts')).COMMANDS[name];
  if (!command) throw new Error(`there is no command ${name}: use the same version of parzen as the cluster has`);
  await command(args, stop.signal);
  process.exit();
} catch (error) {
  const { code, message } = error as NodeJS.ErrnoException;
  const explanations: Record<string, string> = {
    ENOSPC: "the node's disk is full: request ephemeral-storage in trial.resources",
    EACCES: `${message}: set securityContext.runAsUser in trial.template's spec to the user that the trial runs as`,
  };
  console.error(explanations[code ?? ''] ?? message);
  process.exit(1);
}
