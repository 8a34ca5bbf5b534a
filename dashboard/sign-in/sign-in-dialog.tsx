import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { KnownSession } from '../data/session.ts';
import { Banner } from '../parts/card.tsx';

interface Props {
  session: KnownSession;
  onToken: (token: string) => Promise<void>;
}

function TokenForm({ session, onToken }: Props): VNode {
  const [token, setToken] = useState('');
  const [error, setError] = useState('');
  const submit = (event: Event): void => {
    event.preventDefault();
    setError('');
    onToken(token).catch((failure: unknown) => setError((failure as Error).message));
  };
  return (
    <form onSubmit={submit}>
      <p>
        {session.state === 'refused'
          ? 'The cluster no longer accepts your token. It has expired or been revoked. Paste a new one to go on where you were.'
          : 'Paste a token for this cluster. You will see the jobs, logs and files that kubectl would show you with it.'}
      </p>
      <p class="muted">
        For a service account, <code>kubectl create token NAME</code> prints one.
      </p>
      {!isSecureContext && (
        <Banner tone="warning" title="This page does not use HTTPS.">
          Others on the network could read your token.
        </Banner>
      )}
      {error && (
        <Banner tone="bad" title="You are not signed in.">
          {error}
        </Banner>
      )}
      <label>
        Token
        <input
          type="password"
          autocomplete="off"
          required
          value={token}
          onInput={({ currentTarget }) => setToken(currentTarget.value)}
        />
        <button>Sign in</button>
      </label>
    </form>
  );
}

function ThroughProxy({ session }: Pick<Props, 'session'>): VNode {
  return (
    <>
      <p>
        {session.state === 'refused'
          ? 'The cluster does not accept the token that the proxy passes on. It may have expired.'
          : 'Your session with the proxy in front of this dashboard has ended.'}
      </p>
      <p>
        <a href={`./${location.search}`} target="_blank">
          Sign in again in a new tab
        </a>
        , and this page goes on where you were.
      </p>
      {session.state === 'refused' && (
        <p class="muted">
          If that does not help, the proxy must renew its tokens sooner, or the cluster does not trust their issuer.
        </p>
      )}
    </>
  );
}

/** Covers the page until the viewer has signed in. It cannot be dismissed, since the page under it is out of date. */
export function SignInDialog({ session, onToken }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const show = (): void => dialog.current?.showModal();
  useEffect(show, []);
  const title = session.state === 'signedOut' ? 'Sign in' : 'Sign in again';
  const isProxied = session.state === 'stoppedByProxy' || (session.state === 'refused' && session.origin === 'proxy');
  return (
    <dialog ref={dialog} class="sign-in" aria-label={title} onClose={show}>
      <h2>{title}</h2>
      {isProxied ? <ThroughProxy session={session} /> : <TokenForm session={session} onToken={onToken} />}
    </dialog>
  );
}
