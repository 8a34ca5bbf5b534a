/** How a viewer's token reaches the server: in a proxy's header, or in a cookie if it was pasted. */
import type { IncomingMessage } from 'node:http';
import type { TokenOrigin } from '../../../client/display/session.ts';
import { InputError } from '../../../client/errors.ts';

const COOKIE = 'parzen-token';
/** A browser drops a cookie whose name and value together exceed 4,096 bytes. */
const LONGEST_PASTED = 4000;
/** The characters that a cookie's value may hold. Every kind of Kubernetes token keeps to them. */
const TOKEN = /^[!#-+\--:<-[\]-~]+$/;

export interface Token {
  value: string;
  origin: TokenOrigin;
}

/**
 * The request's token. A proxy's comes first, so that a cookie which someone left in the browser never stands in for
 * the person whom the proxy has signed in.
 */
export function tokenIn({ headers }: Pick<IncomingMessage, 'headers'>): Token | undefined {
  const passed = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? headers['x-forwarded-access-token'];
  if (typeof passed === 'string' && passed) return { value: passed, origin: 'proxy' };
  const pasted = new RegExp(`(?:^|; *)${COOKIE}=([^;]+)`).exec(headers.cookie ?? '')?.[1];
  return pasted === undefined ? undefined : { value: pasted, origin: 'pasted' };
}

/** Reads a pasted token from a request's body. No error quotes it. */
export async function pastedIn(body: AsyncIterable<Buffer>): Promise<Token> {
  let text = '';
  for await (const chunk of body) text = (text + chunk.toString()).slice(0, 2 * LONGEST_PASTED);
  const value = text.trim().replace(/^Bearer +/i, '');
  if (value.length > LONGEST_PASTED) {
    throw new InputError(
      `A browser cannot keep a token of over ${LONGEST_PASTED} characters. Ask for a proxy in front of the dashboard.`,
    );
  }
  if (!TOKEN.test(value))
    throw new InputError('That is not a token. Paste the token alone, with no spaces or quotation marks.');
  return { value, origin: 'pasted' };
}

/**
 * The Set-Cookie header that stores a pasted token, or with no token removes it. No script can read the cookie, and no
 * other site's request carries it. It names no path, so the browser gives it the folder of the address that it asked
 * for, `PREFIX/api`, whatever a proxy has made of that address.
 */
export function cookieFor(token: Token | undefined, { headers }: Pick<IncomingMessage, 'headers'>): string {
  const isPlainHttp = headers.origin?.startsWith('http://');
  const attributes = ['HttpOnly', 'SameSite=Strict', !isPlainHttp && 'Secure', !token && 'Max-Age=0'];
  return [`${COOKIE}=${token?.value ?? ''}`, ...attributes.filter(Boolean)].join('; ');
}
