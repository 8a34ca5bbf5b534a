/** `parzen` and the real kubectl, given the same files and variables, against servers that note who called. */
import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createPlainServer } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { PARZEN } from '../local/harness.ts';

const home = mkdtempSync(join(tmpdir(), 'parzen-credentials-'));
const read = (name: string) => readFileSync(join(home, name), 'utf8');
const servers = {};
let seen = {};

function write(name: string, content: string | object) {
  mkdirSync(dirname(join(home, name)), { recursive: true });
  writeFileSync(join(home, name), typeof content === 'string' ? content : JSON.stringify(content), { mode: 0o755 });
  return join(home, name);
}

function certificate(name: string, ...more: string[]) {
  const args = [
    'req',
    '-x509',
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:P-256',
    '-nodes',
    '-subj',
    `/CN=${name}`,
  ];
  execFileSync('openssl', [...args, '-keyout', `${name}.key`, '-out', `${name}.crt`, ...more], {
    cwd: home,
    stdio: 'ignore',
  });
}

const noting = (server: string) => (request, response) => {
  const path = request.url.split('?')[0];
  const headers = Object.entries(request.headersDistinct);
  const identity = Object.fromEntries(headers.filter(([name]) => /^(authorization|impersonate-)/.test(name)));
  const client = request.socket.getPeerCertificate?.().subject?.CN;
  if (path.endsWith('/job'))
    Object.assign(seen, {
      server,
      path: path.replace(/\/apis?\/.*(\/namespaces\/[^/]*).*/, '$1'),
      client,
      ...identity,
    });
  const discovery = {
    '/api': { versions: ['v1'] },
    '/apis': { groups: [] },
    '/api/v1': { groupVersion: 'v1', resources: [{ name: 'pods', namespaced: true, kind: 'Pod', verbs: ['get'] }] },
  }[path.replace('/prefix', '')];
  response
    .writeHead(discovery ? 200 : 403, { 'content-type': 'application/json' })
    .end(JSON.stringify(discovery ?? {}));
};

beforeAll(async () => {
  certificate('ca');
  const signed = ['-CA', 'ca.crt', '-CAkey', 'ca.key'];
  certificate('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1,DNS:api.test');
  certificate('client', ...signed);
  const tls = {
    key: read('server.key'),
    cert: read('server.crt'),
    ca: read('ca.crt'),
    requestCert: true,
    rejectUnauthorized: false,
  };
  const proxy = createPlainServer().on('connect', (_request, socket) => {
    seen.viaProxy = true;
    const onward = connect(servers.a.address().port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    socket
      .on('error', () => onward.destroy())
      .pipe(onward.on('error', () => socket.destroy()))
      .pipe(socket);
  });
  Object.assign(servers, {
    a: createServer(tls, noting('a')),
    b: createServer(tls, noting('b')),
    plain: createPlainServer(noting('plain')),
    proxy,
  });
  for (const server of Object.values(servers)) await once(server.listen(0, '127.0.0.1'), 'listening');
  write('token', 'from-file\n');
  write(
    'bin/login',
    `#!${process.execPath}
    const fs = require('node:fs'), info = JSON.parse(process.env.KUBERNETES_EXEC_INFO);
    fs.writeFileSync(process.env.HOME + '/plugin.json', JSON.stringify({ ...info, isTerminal: require('node:tty').isatty(0) }));
    console.error('open your browser');
    const status = process.argv[2] === 'cert'
      ? { clientCertificateData: fs.readFileSync('client.crt', 'utf8'), clientKeyData: fs.readFileSync('client.key', 'utf8') }
      : { token: process.env.WHO };
    console.log(JSON.stringify({ apiVersion: info.apiVersion, kind: 'ExecCredential', status }));`,
  );
});

afterAll(() => {
  for (const server of Object.values(servers)) server.close().closeAllConnections();
  rmSync(home, { recursive: true });
});

const at = (server: string, host = '127.0.0.1') => `${host}:${servers[server].address().port}`;

function config(name: string, { cluster = {}, user = { token: name }, context = {}, ...rest } = {}) {
  return {
    'current-context': name,
    contexts: [{ name, context: { cluster: name, user: name, ...context } }],
    clusters: [{ name, cluster: { server: `https://${at(name)}`, 'certificate-authority': '../ca.crt', ...cluster } }],
    users: [{ name, user }],
    ...rest,
  };
}

const files = (...configs) => ({
  KUBECONFIG: configs.map((each, i) => (typeof each === 'object' ? write(`configs/${i}`, each) : each)).join(':'),
});
const login = (more = {}) => ({
  exec: {
    apiVersion: 'client.authentication.k8s.io/v1',
    command: '../bin/login',
    interactiveMode: 'IfAvailable',
    env: [{ name: 'WHO', value: 'plugin' }],
    ...more,
  },
});
/** This address reaches this machine, and yet is not one of those that are never proxied. */
const proxied = (more: object) => ({
  ...files(config('a', { cluster: { server: `https://${at('a', '0.0.0.0')}`, 'tls-server-name': 'api.test' } })),
  HTTPS_PROXY: at('proxy'),
  ...more,
});
const bearer = (token: string) => ({ authorization: [`Bearer ${token}`] });

async function observe(command: string[], { flags = [], terminal, ...env }) {
  seen = {};
  write('plugin.json', 'null');
  const words = [...command, 'job', ...flags];
  const [program, ...args] = terminal ? ['script', '-qec', words.join(' '), '/dev/null'] : words;
  const options = { cwd: home, env: { PATH: process.env.PATH, HOME: home, ...env } };
  const printed = await new Promise((resolve) => execFile(program, args, options, (_, out, err) => resolve(out + err)));
  return { ...seen, plugin: JSON.parse(read('plugin.json')), prompted: printed.includes('open your browser') };
}

const NOTHING = { server: undefined };

it.for([
  ['the first current context', () => files(config('a'), config('b')), { server: 'a', path: '/namespaces/default' }],
  [
    'missing files, and empty entries',
    () => files('', join(home, 'absent'), config('a', { 'current-context': '' }), config('b')),
    { server: 'b' },
  ],
  [
    'a repeated name',
    () => files(config('a'), config('a', { cluster: { server: `https://${at('b')}` }, context: { namespace: 'n' } })),
    { server: 'a', path: '/namespaces/default' },
  ],
  [
    'a context that spans files',
    () => files(config('a', { context: { cluster: 'b', namespace: 'n' } }), config('b')),
    { server: 'b', path: '/namespaces/n', ...bearer('a') },
  ],
  [
    '--context and -n',
    () => ({ ...files(config('a'), config('b')), flags: ['--context', 'b', '-n', 'm'] }),
    { server: 'b', path: '/namespaces/m' },
  ],
  [
    '--kubeconfig',
    () => ({ ...files(config('a')), flags: ['--kubeconfig', write('configs/own', config('b'))] }),
    { server: 'b' },
  ],
  ['an unknown context', () => ({ ...files(config('a')), flags: ['--context', 'c'] }), NOTHING],
  [
    'the file in HOME',
    () => ({
      HOME: dirname(
        dirname(write('user/.kube/config', config('b', { cluster: { 'certificate-authority': '../../ca.crt' } }))),
      ),
    }),
    { server: 'b' },
  ],
  ['a token file', () => files(config('a', { user: { token: 'stale', tokenFile: '../token' } })), bearer('from-file')],
  [
    'a client certificate',
    () =>
      files(
        config('a', { user: { 'client-certificate': '../client.crt', 'client-key-data': btoa(read('client.key')) } }),
      ),
    { client: 'client' },
  ],
  [
    'impersonation',
    () => files(config('a', { user: { token: 't', as: 'intern', 'as-groups': ['x', 'y'] } })),
    { 'impersonate-group': ['x', 'y'] },
  ],
  [
    'a path in the address',
    () => files(config('a', { cluster: { server: `https://${at('a')}/prefix/` } })),
    { path: '/prefix/namespaces/default' },
  ],
  [
    'no secret over http',
    () => files(config('plain', { cluster: { server: at('plain'), 'certificate-authority': null } })),
    { server: 'plain', authorization: undefined },
  ],
  ['an unknown authority', () => files(config('a', { cluster: { 'certificate-authority': '' } })), NOTHING],
  [
    "the system's authorities",
    () => ({
      ...files(config('a', { cluster: { 'certificate-authority': '' } })),
      SSL_CERT_FILE: join(home, 'ca.crt'),
    }),
    { server: 'a' },
  ],
  [
    'a plugin',
    () => files(config('a', { user: login({ provideClusterInfo: true }) })),
    { ...bearer('plugin'), prompted: true },
  ],
  ['a plugin with a certificate', () => files(config('a', { user: login({ args: ['cert'] }) })), { client: 'client' }],
  [
    'a plugin on a terminal',
    () => ({ ...files(config('a', { user: login({ interactiveMode: 'Always' }) })), terminal: true }),
    { plugin: expect.objectContaining({ isTerminal: true }) },
  ],
  [
    'a plugin that lacks its terminal',
    () => files(config('a', { user: login({ interactiveMode: 'Always' }) })),
    NOTHING,
  ],
  [
    'a token beside a plugin',
    () => files(config('a', { user: { token: 't', ...login() } })),
    { ...bearer('t'), plugin: null },
  ],
  ['HTTPS_PROXY', () => proxied({ NO_PROXY: '10.0.0.0/8,0.0.0.0:1' }), { server: 'a', viaProxy: true }],
  ['a range in no_proxy', () => proxied({ no_proxy: '.test, 0.0.0.0/8' }), { server: 'a', viaProxy: undefined }],
  [
    'loopback and HTTPS_PROXY',
    () => ({ ...files(config('a')), HTTPS_PROXY: at('proxy') }),
    { server: 'a', viaProxy: undefined },
  ],
  [
    'proxy-url',
    () => files(config('a', { cluster: { 'proxy-url': `http://${at('proxy')}` }, user: login({ args: ['cert'] }) })),
    { server: 'a', viaProxy: true, client: 'client' },
  ],
])('agrees with kubectl on %s', async ([, setUp, expected]) => {
  const env = setUp();
  const ours = await observe([process.execPath, PARZEN, 'best'], env);
  expect(ours).toEqual(await observe(['kubectl', 'get', 'pod'], env));
  expect(Object.fromEntries(Object.keys(expected).map((key) => [key, ours[key]]))).toEqual(expected);
});
