/** The transport, the watch and the lease, against small servers that misbehave. */
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { until } from '../../test/support/jobs.ts';
import { Cache } from './cache.ts';
import { loadCredentials } from './credentials/load.ts';
import { serviceAccountCredentials } from './credentials/service-account.ts';
import { Elector } from './lease.ts';
import { Transport } from './transport.ts';
import { watch } from './watch.ts';

const log = { info: () => undefined, warn: () => undefined };
const reply =
  (code: number, body = {}, headers = {}) =>
  (_, response) =>
    response.writeHead(code, headers).end(JSON.stringify(body));
const silence = (_, response) => response.flushHeaders();
const object = (name: string, version: number) => ({ metadata: { name, uid: name, resourceVersion: String(version) } });
const page = (version: number, items, more = {}) =>
  reply(200, { metadata: { resourceVersion: String(version), ...more }, items });
const events =
  (...list) =>
  (_, response) =>
    response.end(list.map(([type, each]) => `${JSON.stringify({ type, object: each })}\n`).join(''));

/** Each request gets the next handler, and the last for ever. */
async function serve(...handlers) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(Object.fromEntries(new URL(request.url, 'http://server').searchParams));
    (handlers.length > 1 ? handlers.shift() : handlers[0])(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = new AbortController();
  onTestFinished(() => {
    stop.abort();
    server.close().closeAllConnections();
  });
  const address = `http://127.0.0.1:${server.address().port}`;
  return {
    address,
    requests,
    signal: stop.signal,
    transport: new Transport({ server: address, options: async () => ({}) }),
  };
}

describe('a request', () => {
  it('is repeated after a 429', async () => {
    const { transport } = await serve(reply(429, {}, { 'retry-after': '0' }), reply(200, { ok: 1 }));
    expect(await transport.json({ method: 'POST', path: '/', body: {} })).toEqual({ ok: 1 });
  });

  it("is not repeated after a 500, which may have landed, and gives the server's words", async () => {
    const { transport, requests } = await serve(reply(500, { message: 'etcd is away' }));
    await expect(transport.json({ path: '/' })).rejects.toMatchObject({ code: 500, message: 'etcd is away' });
    expect(requests).toHaveLength(1);
  });

  it.each([silence, () => undefined])('has a deadline for its headers and its body', async (handler) => {
    const { transport } = await serve(handler);
    await expect(transport.json({ path: '/x', timeoutMs: 50 })).rejects.toThrow('no answer to GET /x within 50 ms');
  });

  it('rereads a rotated token after a 401', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'parzen-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const tokenFile = join(folder, 'token');
    const kubeconfig = join(folder, 'config');
    let valid = 'first';
    const { address } = await serve((request, response) =>
      reply(request.headers.authorization === `Bearer ${valid}` ? 200 : 401)(request, response),
    );
    const config = {
      clusters: [{ name: 'c', cluster: { server: address, 'insecure-skip-tls-verify': true } }],
      users: [{ name: 'u', user: { 'auth-provider': { name: 'tokenFile', config: { tokenFile } } } }],
      contexts: [{ name: 'x', context: { cluster: 'c', user: 'u' } }],
    };
    writeFileSync(kubeconfig, JSON.stringify(config));
    const transport = new Transport(await loadCredentials({ kubeconfig, context: 'x' }));
    for (valid of ['first', 'second']) {
      writeFileSync(tokenFile, valid);
      expect(await transport.json({ path: '/' })).toEqual({});
    }
    valid = 'third';
    await expect(transport.json({ path: '/' })).rejects.toMatchObject({ code: 401 });
  });
});

it("rereads a pod's token when told that it is stale", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'parzen-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const name of ['namespace', 'ca.crt', 'token']) writeFileSync(join(folder, name), `old ${name}\n`);
  const credentials = serviceAccountCredentials('https://server', folder);
  await credentials.options();
  writeFileSync(join(folder, 'token'), 'new');
  credentials.refresh();
  expect([credentials.namespace, (await credentials.options()).headers]).toEqual([
    'old namespace',
    { authorization: 'Bearer new' },
  ]);
});

describe('a watch', () => {
  async function watched(...handlers) {
    const { transport, signal, requests } = await serve(...handlers, silence);
    const cache = new Cache(
      () => '',
      () => undefined,
    );
    const handler = {
      trim: (each) => each,
      ...Object.fromEntries(['listed', 'changed', 'deleted'].map((name) => [name, cache[name].bind(cache)])),
    };
    void watch(transport, { path: '/', log, signal, watchSeconds: 0.3, firstRetryMs: 1 }, handler);
    return { requests, names: () => [...cache.all()].map(({ metadata }) => metadata.name) };
  }

  it('lists every page, and resumes from the last bookmark', async () => {
    const changes = events(['DELETED', object('a', 6)], ['BOOKMARK', object('', 9)]);
    const { names, requests } = await watched(
      page(5, [object('a', 1)], { continue: 'next' }),
      page(5, [object('b', 2)]),
      changes,
    );
    await until(() => requests[3]);
    expect(names()).toEqual(['b']);
    expect(requests.slice(1, 4)).toMatchObject([
      { continue: 'next' },
      { resourceVersion: '5' },
      { resourceVersion: '9' },
    ]);
  });

  it.each([
    ['a 500', reply(500)],
    ['a 429', reply(429, {}, { 'retry-after': '0' })],
    ['a reset', (request) => request.socket.destroy()],
    ['half a line', (_, response) => response.end('{"type":"ADD')],
    ['nonsense', (_, response) => response.end('<html>\n')],
    ['silence', silence],
  ])('survives %s', async (_, fault) => {
    const { names } = await watched(reply(503), page(1, []), fault, events(['ADDED', object('a', 2)]));
    await expect.poll(names, { timeout: 20_000 }).toEqual(['a']);
  });

  it.each([reply(410), events(['ERROR', { code: 410 }])])(
    'lists again after a 410, and drops what is gone',
    async (gone) => {
      const { names } = await watched(page(1, [object('a', 1)]), gone, page(7, [object('b', 7)]));
      await expect.poll(names, { timeout: 20_000 }).toEqual(['b']);
    },
  );
});

describe('a cache', () => {
  it('never goes back to an older version, nor revives what the watch has seen deleted', () => {
    const cache = new Cache(
      () => '',
      () => undefined,
    );
    cache.listed([], '8');
    cache.assume(object('a', 10));
    cache.changed(object('a', 9), '9');
    cache.listed([], '9');
    expect(cache.get('/a').metadata.resourceVersion).toBe('10');
    cache.deleted(object('a', 12), '12');
    cache.assume(object('a', 11));
    expect(cache.get('/a')).toBeUndefined();
  });
});

describe('a lease', () => {
  const timing = { durationMs: 2000, renewDeadlineMs: 1500, renewMs: 20, pollMs: 20 };

  async function election(held?) {
    const state = { lease: held, isDown: false };
    const server = await serve(async (request, response) => {
      if (state.isDown) return reply(503)(request, response);
      if (request.method !== 'GET') {
        const lease = await json(request);
        if (lease.metadata.resourceVersion !== state.lease?.metadata.resourceVersion)
          return reply(409)(request, response);
        state.lease = { ...lease, metadata: { resourceVersion: `${Number(lease.metadata.resourceVersion ?? 0) + 1}` } };
      }
      reply(state.lease ? 200 : 404, state.lease)(request, response);
    });
    const candidate = (identity) => new Elector(server.transport, { namespace: 'n', name: 'l', identity, log, timing });
    return { ...server, state, candidate };
  }

  it('has one holder, and passes on when released', async () => {
    const { candidate, signal, state, requests } = await election();
    const first = candidate('first');
    const second = candidate('second');
    const term = new AbortController();
    await first.acquire(signal);
    const holding = first.hold(term.signal);
    const waiting = second.acquire(signal);
    await until(() => requests.length > 20);
    expect([first.isLeader, second.isLeader]).toEqual([true, false]);
    term.abort();
    await holding;
    await first.release();
    expect(state.lease.spec.holderIdentity).not.toBe('first');
    await waiting;
    expect(state.lease.spec).toMatchObject({
      holderIdentity: 'second',
      leaseTransitions: 1,
      renewTime: expect.stringMatching(/\.\d{6}Z$/),
    });
  });

  it("expires by standing still, whatever its holder's clock says", async () => {
    const spec = { holderIdentity: 'dead', leaseDurationSeconds: 1, renewTime: '2999-01-01T00:00:00.000000Z' };
    const { candidate, signal, requests } = await election({ metadata: { resourceVersion: '1' }, spec });
    expect(await candidate('heir').acquire(signal)).toBe(true);
    expect(requests.length).toBeGreaterThan(2);
  });

  it('is given up by a holder that cannot renew it', async () => {
    const { candidate, signal, state } = await election();
    const elector = candidate('one');
    await elector.acquire(signal);
    state.isDown = true;
    await elector.hold(signal);
    expect(elector.isLeader).toBe(false);
  });
});
