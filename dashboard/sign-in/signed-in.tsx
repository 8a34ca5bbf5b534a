/** The parts of the page that depend on who is signed in. A dashboard on the viewer's own machine shows none of them. */
import { createContext, Fragment, type ComponentChildren, type VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { namespaceInAddress, namespaceQuery } from '../data/session.ts';
import { Banner, Empty } from '../parts/card.tsx';
import { SignInDialog } from './sign-in-dialog.tsx';
import { isOpenSession, type OpenSession, type SessionControls } from './use-session.ts';

const SessionContext = createContext<OpenSession | undefined>(undefined);

/** Shows its children once the viewer is known. They start afresh if another viewer signs in. */
export function SessionGate({ session, children }: { session: SessionControls; children: ComponentChildren }): VNode {
  const { latest, open, error, signIn } = session;
  return (
    <SessionContext.Provider value={open}>
      {!latest && error && (
        <Banner tone="bad" title="The dashboard cannot start.">
          {error}
        </Banner>
      )}
      {open && <Fragment key={open.state === 'signedIn' ? open.user : ''}>{children}</Fragment>}
      {latest && !isOpenSession(latest) && <SignInDialog session={latest} onToken={signIn} />}
    </SessionContext.Provider>
  );
}

/** The viewer's name, for the masthead. Only a pasted token can be signed out here: a proxy has its own way. */
export function Viewer({ session: { open, signOut } }: { session: SessionControls }): VNode | null {
  if (open?.state !== 'signedIn') return null;
  return (
    <div class="viewer">
      <span class="muted" title={open.user}>
        {open.user.replace(/^system:serviceaccount:/, '')}
      </span>
      {open.origin === 'pasted' && <button onClick={signOut}>Sign out</button>}
    </div>
  );
}

/** Lets the viewer choose the namespace of the list of jobs, which is its child. */
export function NamespaceChoice({ children }: { children: VNode }): VNode {
  const session = useContext(SessionContext);
  const [typed, setTyped] = useState(namespaceInAddress);
  if (session?.state !== 'signedIn') return children;
  const submit = (event: Event): void => {
    event.preventDefault();
    location.assign(`./${namespaceQuery(typed.trim())}`);
  };
  return (
    <>
      <form class="namespace" onSubmit={submit}>
        <label>
          Namespace
          <input
            list="namespaces"
            autocapitalize="none"
            placeholder={session.listsAll ? 'all' : ''}
            value={typed}
            onInput={({ currentTarget }) => setTyped(currentTarget.value)}
          />
        </label>
        <datalist id="namespaces">
          {session.namespaces.map((name) => (
            <option value={name} />
          ))}
        </datalist>
        <button>Show</button>
      </form>
      {session.listsAll || namespaceInAddress() ? (
        children
      ) : (
        <Empty>You may not list the jobs of all namespaces. Type the name of yours above.</Empty>
      )}
    </>
  );
}
