/**
 * How an attempt proves which folder is its own. Its token is the operator's signature of the folder's name and the
 * attempt's number, together with the public key that checks it. The workspace's pod is told which keys to trust. That
 * pod therefore needs no message for each new attempt, and no secret is stored anywhere.
 */
import { createPublicKey, generateKeyPairSync, sign, verify } from 'node:crypto';
import type { AttemptFolder } from '../contract/files.ts';

function signedText({ name, attempt }: AttemptFolder): Buffer {
  return Buffer.from(JSON.stringify([name, attempt]));
}

/**
 * Signs one job's tokens. After a restart the operator has a new key, and the old key is trusted for as long as a pod
 * has a token that it signed.
 */
export class TokenSigner {
  readonly #keys = generateKeyPairSync('ed25519');
  readonly key = this.#keys.publicKey.export({ type: 'spki', format: 'der' }).toString('base64url');

  tokenFor(folder: AttemptFolder): string {
    return `${this.key}.${sign(null, signedText(folder), this.#keys.privateKey).toString('base64url')}`;
  }
}

export function keyOfToken(token: string): string {
  return token.split('.')[0] ?? '';
}

export function isTokenFor(folder: AttemptFolder, token: string, trustedKeys: readonly string[]): boolean {
  const [key = '', signature = ''] = token.split('.');
  if (!trustedKeys.includes(key)) return false;
  const publicKey = createPublicKey({ key: Buffer.from(key, 'base64url'), type: 'spki', format: 'der' });
  return verify(null, signedText(folder), publicKey, Buffer.from(signature, 'base64url'));
}
