/** Lets a job's pods reach a volume that only one node can mount. It answers no other pod. */
import { createReadStream, existsSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { finished, pipeline } from 'node:stream/promises';
import { pack } from './archive.ts';
import { FullError, type Store } from './store.ts';

export const ANSWERS = { done: 204, stranger: 403, superseded: 409, full: 507 } as const;

export function fileServer(store: Store, isPeer: (address: string) => boolean): Server {
  /** By folder. An attempt on a node that was cut off must not overwrite the files of its rerun. */
  const latestAttempts = new Map<string, number>();

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<number | undefined> {
    if (!isPeer(request.socket.remoteAddress?.replace(/^::ffff:/, '') ?? '')) return ANSWERS.stranger;
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://workspace');
    const [name, attempt] = [searchParams.get('name') ?? '', Number(searchParams.get('attempt'))];
    if (pathname === '/upload') {
      if (!existsSync(store.upload(name))) throw new Error('the upload is gone from the workspace: upload it again');
      return pipeline(createReadStream(store.upload(name)), response).then(() => undefined);
    }
    if (attempt < (latestAttempts.get(name) ?? 0)) return ANSWERS.superseded;
    if (attempt > 0) latestAttempts.set(name, attempt);
    if (pathname === '/file')
      await store.putFile(name, searchParams.get('path') ?? '', request.iterator({ destroyOnReturn: false }));
    else if (pathname === '/removed') store.removeFiles(name, (await json(request)) as string[]);
    else if (existsSync(store.folder(name))) return pipeline(pack(store.folder(name)), response).then(() => undefined);
    return ANSWERS.done;
  }

  return createServer({ requestTimeout: 0 }, (request, response) => {
    answer(request, response).then(
      (code) => code && response.writeHead(code).end(),
      async (error: unknown) => {
        if (response.headersSent) return void response.destroy();
        // A sender reads no answer until it has sent all.
        await finished(request.resume()).catch(() => undefined);
        response.writeHead(error instanceof FullError ? ANSWERS.full : 500).end((error as Error).message);
      },
    );
  });
}
