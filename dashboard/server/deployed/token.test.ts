import { Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { cookieFor, pastedIn, tokenIn } from './token.ts';

const paste = (text: string) => pastedIn(Readable.from([Buffer.from(text)]));

it.for([
  [{}, undefined],
  [{ cookie: 'other-parzen-token=a; parzen-token=' }, undefined],
  [{ cookie: 'x=1; parzen-token=a.b=; y=2' }, { value: 'a.b=', origin: 'pasted' }],
  [
    { cookie: 'parzen-token=a', authorization: 'Basic b' },
    { value: 'a', origin: 'pasted' },
  ],
  [
    { cookie: 'parzen-token=a', authorization: 'bearer b' },
    { value: 'b', origin: 'proxy' },
  ],
  [
    { cookie: 'parzen-token=a', 'x-forwarded-access-token': 'c' },
    { value: 'c', origin: 'proxy' },
  ],
  [
    { authorization: 'Bearer b', 'x-forwarded-access-token': 'c' },
    { value: 'b', origin: 'proxy' },
  ],
])('finds the token in %j', ([headers, token]) => {
  expect(tokenIn({ headers })).toEqual(token);
});

it.for(['eyJh.eyJ_-.c2ln', 'sha256~Ab-_', 'kubeconfig-u-ab:cd', 'k8s-aws-v1.aHR0+/=='])(
  'takes %s as it is pasted',
  async (token) => {
    for (const text of [token, ` ${token}\r\n`, `Bearer ${token}`]) expect((await paste(text)).value).toBe(token);
  },
);

it.for(['', 'token: a', '"a"', 'a;Domain=b', 'a\nb', 'é'])('refuses %j, which no cookie can hold', async (text) => {
  await expect(paste(text)).rejects.toThrow('That is not a token');
});

it('refuses a token that a browser would drop in silence', async () => {
  await expect(paste('a'.repeat(4001))).rejects.toThrow('over 4000 characters');
});

it.for([
  ['https://example.test', true],
  [undefined, true],
  ['http://localhost:8080', false],
])('for a page at %s, keeps the cookie to HTTPS: %s', ([origin, isSecure]) => {
  expect(cookieFor({ value: 'a', origin: 'pasted' }, { headers: { origin } })).toBe(
    `parzen-token=a; HttpOnly; SameSite=Strict${isSecure ? '; Secure' : ''}`,
  );
});
