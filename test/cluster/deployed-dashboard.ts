/** The dashboard that the chart deploys, as a browser reaches it through an Ingress. */
import { spawn } from 'node:child_process';
import { createSign } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { until } from '../support/jobs.ts';
import { sharedPath } from './files.ts';
import { exec } from './harness.ts';

/** Turns the dashboard on or off. The other values stay as they are, so the operator does not restart. */
export function enableDashboard(isEnabled: boolean) {
  const flags = ['--reuse-values', '--wait', '--force-conflicts', '--server-side=true'];
  const value = `--set=dashboard.enabled=${isEnabled}`;
  return exec('helm', ['upgrade', 'parzen', 'charts/parzen', '-n', 'parzen', ...flags, value]);
}

/**
 * Stands in for an Ingress. It passes `/kept/…` on as it is, and takes the prefix off `/stripped/…`. Under `/login/…`
 * it is an authenticating proxy, which adds `token`, or redirects to a login while that is undefined.
 */
export class Ingress {
  address = '';
  token: string | undefined;
  #forward = spawn('kubectl', ['-n', 'parzen', 'port-forward', 'service/parzen-dashboard', ':80']);
  #server = createServer();

  async start() {
    let printed = '';
    this.#forward.stdout.on('data', (text) => (printed += text));
    this.#forward.stderr.resume();
    const port = await until(() => /127\.0\.0\.1:(\d+)/.exec(printed)?.[1]);
    this.#server.on('request', (incoming, response) => {
      const { method, url, headers } = incoming;
      const isLogin = url.startsWith('/login/');
      if (isLogin && !this.token) return void response.writeHead(302, { location: '/identity-provider' }).end();
      if (!/^\/(kept|stripped|login)\b/.test(url)) return void response.writeHead(404).end('no such Ingress path');
      const path = url.replace(/^\/stripped\/?/, '/');
      const added = { host: 'tools.example.test', ...(isLogin && { authorization: `Bearer ${this.token}` }) };
      const outgoing = request({ host: '127.0.0.1', port, method, path, headers: { ...headers, ...added } });
      outgoing.on('response', (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
      incoming.pipe(outgoing.on('error', () => response.destroy()));
    });
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.address = `http://127.0.0.1:${this.#server.address().port}`;
    return this;
  }

  stop() {
    this.#forward.kill();
    this.#server.close().closeAllConnections();
  }
}

/** Makes a service account with a role in its namespace, such as `--clusterrole=view`, and returns its token. */
export async function tokenFor(ns, name: string, role?: string) {
  await ns.kubectl('create', 'serviceaccount', name);
  if (role) await ns.kubectl('create', 'rolebinding', name, role, `--serviceaccount=${ns.name}:${name}`);
  return (await ns.kubectl('create', 'token', name)).trim();
}

/**
 * The same token as it would be had it been issued this long ago, for an hour. Kubernetes issues none for less than ten
 * minutes, so this signs it again with the test cluster's key.
 */
export function issuedAgo(token: string, hours: number) {
  const [header, claims] = token.split('.');
  const issued = Math.floor(Date.now() / 1000) - hours * 3600;
  const changed = { ...JSON.parse(Buffer.from(claims, 'base64url')), iat: issued, nbf: issued, exp: issued + 3600 };
  const signed = `${header}.${Buffer.from(JSON.stringify(changed)).toString('base64url')}`;
  const key = readFileSync(sharedPath('..', 'server.key'));
  return `${signed}.${createSign('RSA-SHA256').update(signed).sign(key, 'base64url')}`;
}
