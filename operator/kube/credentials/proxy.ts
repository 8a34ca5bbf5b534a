/** Chooses a proxy from the environment by Go's rules, which differ from Node's in ranges and in loopback. */
import { BlockList, isIP } from 'node:net';

const family = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

function isInRange(host: string, range: string): boolean {
  const [address = '', bits = family(address) === 'ipv6' ? '128' : '32'] = range.split('/');
  const list = new BlockList();
  try {
    list.addSubnet(address, Number(bits), family(address));
  } catch {
    return false;
  }
  return isIP(host) !== 0 && list.check(host, family(host));
}

/** `example.com` covers itself and its subdomains, and `.example.com` only the latter. */
function matches(entry: string, host: string, port: string): boolean {
  if (entry === '*' || isInRange(host, entry)) return true;
  const [, name = entry, wantedPort = port] = /^\[?(.*?)\]?:(\d+)$/.exec(entry) ?? [];
  if (wantedPort !== port) return false;
  if (isIP(host)) return isInRange(host, name);
  const domain = name.replace(/^\*\./, '.');
  return domain.startsWith('.') ? host.endsWith(domain) : host === domain || host.endsWith(`.${domain}`);
}

export function isLoopback({ hostname }: URL): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || isInRange(hostname, '127.0.0.0/8');
}

export function proxyFor(server: URL, env: NodeJS.ProcessEnv): string | undefined {
  const variable = (name: string): string | undefined => env[name] || env[name.toLowerCase()];
  const isSecure = server.protocol === 'https:';
  const proxy = variable(isSecure ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  const host = server.hostname.replace(/^\[|\]$/g, '');
  const port = server.port || (isSecure ? '443' : '80');
  const exceptions = (variable('NO_PROXY') ?? '')
    .toLowerCase()
    .split(',')
    .map((entry) => entry.trim());
  if (!proxy || isLoopback(server) || exceptions.some((entry) => entry && matches(entry, host, port))) return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}
