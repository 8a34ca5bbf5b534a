/** Lets a job's pods reach a volume that only one node can mount. An attempt reaches its own folder and the upload. */
import { createReadStream, existsSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import { finished, pipeline } from 'node:stream/promises';
import type { AttemptFolder, Control } from '../contract/files.ts';
import { ANSWERS } from './answers.ts';
import { contentsOf } from './contents.ts';
import { LIST_PART, piecesOf, type SaveList } from './save-format.ts';
import { checkSaveList } from './save-list.ts';
import { StaleBaseError } from './staged-save.ts';
import { FullError, SupersededError, type Store } from './store.ts';
import { isTokenFor } from './tokens.ts';

const MOST_LIST_BYTES = 32 * 1024 * 1024;
const WRITERS_REMEMBERED = 10_000;

type Access = Pick<Control['orders'], 'keys' | 'tokenless'>;

class UnauthorizedError extends Error {}

function codeOf(error: unknown): number {
  if (error instanceof UnauthorizedError) return ANSWERS.unauthorized;
  if (error instanceof SupersededError) return ANSWERS.superseded;
  if (error instanceof StaleBaseError) return ANSWERS.stale;
  return error instanceof FullError ? ANSWERS.full : 500;
}

function bodyOf(request: IncomingMessage): AsyncIterable<Buffer> {
  return request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
}

function uploadOf(store: Store, id: string): Readable {
  if (!existsSync(store.upload(id))) throw new Error('the upload is gone from the workspace: upload it again');
  return createReadStream(store.upload(id));
}

function archiveOf(store: Store, attempt: AttemptFolder): Readable | undefined {
  const folder = store.folderFor(attempt);
  return folder === undefined ? undefined : contentsOf(folder, 'archive');
}

/**
 * Answers a pod that was created by a version of the operator without tokens. Such a pod is identified by its address,
 * and saves file by file.
 */
async function answerTokenless(
  store: Store,
  request: IncomingMessage,
  { pathname, searchParams }: URL,
  { tokenless = [] }: Access,
): Promise<Readable | undefined> {
  const address = request.socket.remoteAddress?.replace(/^::ffff:/, '');
  const name = searchParams.get('name') ?? '';
  const atAddress = tokenless.filter((each) => each.address === address);
  if (pathname === '/upload' && atAddress.length > 0) return uploadOf(store, name);
  const folder = atAddress.find((each) => each.name === name && String(each.attempt) === searchParams.get('attempt'));
  if (!folder) throw new UnauthorizedError();
  if (pathname === '/folder') return archiveOf(store, folder);
  const list = { writer: '', sequence: 0, removed: [], written: [] };
  if (pathname === '/removed') {
    const removed = await json(request);
    await store.save(folder, [], () => checkSaveList({ ...list, removed }));
  } else if (pathname === '/file') {
    const owner = { uid: process.getuid?.(), gid: process.getgid?.() };
    const file = { path: searchParams.get('path'), kind: 'file', part: 0, mode: 0o666, mtimeMs: Date.now(), ...owner };
    async function* parts(): AsyncGenerator<{ part: string; bytes: Buffer }> {
      for await (const bytes of bodyOf(request)) yield { part: '0', bytes };
    }
    await store.save(folder, parts(), () => checkSaveList({ ...list, written: [file] }));
  } else throw new UnauthorizedError();
  return undefined;
}

export function fileServer(store: Store, access: () => Access | undefined): Server {
  /**
   * The sequence number of each writer's latest save. A save that its sender has given up on may still arrive after a
   * later one, and is then refused.
   */
  const sequences = new Map<string, number>();

  function checkOrder(folder: AttemptFolder, list: SaveList): SaveList {
    const writer = `${folder.name}/${list.writer}`;
    if (list.sequence <= (sequences.get(writer) ?? -1)) throw new StaleBaseError();
    sequences.delete(writer);
    sequences.set(writer, list.sequence);
    if (sequences.size > WRITERS_REMEMBERED) sequences.delete(sequences.keys().next().value ?? '');
    return list;
  }

  async function save(folder: AttemptFolder, request: IncomingMessage): Promise<void> {
    const list: Buffer[] = [];
    async function* files(): AsyncGenerator<{ part: string; bytes: Buffer }> {
      let listBytes = 0;
      for await (const piece of piecesOf(bodyOf(request))) {
        if (piece.part !== LIST_PART) yield piece;
        else if ((listBytes += piece.bytes.length) <= MOST_LIST_BYTES) list.push(piece.bytes);
        else throw new Error("the trial's folder has too many new files: pack them, or use a ReadWriteMany volume");
      }
    }
    const listOf = (): SaveList => checkOrder(folder, checkSaveList(JSON.parse(Buffer.concat(list).toString())));
    await store.save(folder, files(), listOf);
  }

  async function answer(request: IncomingMessage): Promise<Readable | undefined> {
    const url = new URL(request.url ?? '', 'http://workspace');
    const { pathname, searchParams } = url;
    const allowed = access() ?? {};
    const token = request.headers['parzen-token'];
    if (typeof token !== 'string') return answerTokenless(store, request, url, allowed);
    const folder = { name: searchParams.get('name') ?? '', attempt: Number(searchParams.get('attempt')) };
    if (!isTokenFor(folder, token, allowed.keys ?? [])) throw new UnauthorizedError();
    if (pathname === '/upload') return uploadOf(store, searchParams.get('id') ?? '');
    if (pathname === '/folder') return archiveOf(store, folder);
    if (pathname !== '/save') throw new Error(`the workspace's pod has no route ${pathname}`);
    await save(folder, request);
    return undefined;
  }

  return createServer({ requestTimeout: 0 }, (request, response) => {
    answer(request)
      .then(async (content) => {
        if (content) await pipeline(content, response);
        else {
          request.resume();
          response.writeHead(ANSWERS.done).end();
        }
      })
      .catch(async (error: unknown) => {
        if (response.headersSent) return void response.destroy();
        // The client reads no answer until it has sent its whole request, so the rest of the request is drained first.
        await finished(request.resume()).catch(() => undefined);
        response.writeHead(codeOf(error)).end((error as Error).message);
      });
  });
}
