/** Folders as tar streams. */
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { create, extract, type TarOptionsWithAliasesAsyncNoFile } from 'tar';

type Options = TarOptionsWithAliasesAsyncNoFile;

/** With no `paths`, all that the folder holds. */
export function pack(folder: string, paths = ['.'], options: Options = {}): Readable {
  return Readable.from(create({ cwd: folder, portable: true, strict: true, ...options }, paths));
}

/** Nothing is written outside the folder, whatever the archive says. The folder is made once there is something for it. */
export async function unpack(archive: AsyncIterable<Uint8Array>, folder: string, options: Options = {}): Promise<void> {
  const filter: Options['filter'] = (path, entry) => {
    const isWanted = path !== './' && (options.filter?.(path, entry) ?? true);
    if (isWanted) mkdirSync(folder, { recursive: true });
    return isWanted;
  };
  const unpacker = extract({ cwd: folder, preserveOwner: false, ...options, filter });
  // By itself, it only warns of a file that it could not write, and goes on. A link that leads outside is merely left out.
  let failure: Error | undefined;
  unpacker.on('warn', (code: string, message: string, { errno, code: cause }: NodeJS.ErrnoException) => {
    if (errno !== undefined || code === 'TAR_BAD_ARCHIVE')
      failure ??= Object.assign(new Error(message), { code: cause });
  });
  const closed = once(unpacker, 'close');
  closed.catch(() => undefined);
  for await (const chunk of archive)
    if (!unpacker.write(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length))) await once(unpacker, 'drain');
  unpacker.end();
  await closed;
  if (failure) throw failure;
}

/** The trial may run as any user. */
export function unpackForTrial(archive: AsyncIterable<Uint8Array>, folder: string): Promise<void> {
  return unpack(archive, folder, {
    onReadEntry(entry) {
      const { mode = 0, type } = entry;
      entry.mode = type === 'Directory' || mode & 0o100 ? 0o777 : 0o666;
    },
  });
}
