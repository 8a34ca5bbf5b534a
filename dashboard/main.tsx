import './charts/brush-colour.ts';
import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Report } from '../client/display/job-views.ts';
import { reportFeed, serverFeed } from './data/feed.ts';
import { ComparePage } from './pages/compare-page.tsx';
import { JobPage } from './pages/job-page.tsx';
import { ListPage } from './pages/list-page.tsx';
import { keysIn } from './routes.ts';
import { NamespaceChoice, SessionGate, Viewer } from './sign-in/signed-in.tsx';
import { useSession } from './sign-in/use-session.ts';
import { PaletteContext, useTheme } from './theme.ts';

function LivePage(): VNode {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => addEventListener('hashchange', () => setHash(location.hash)), []);
  const feeds = keysIn(hash).map(serverFeed);
  if (feeds.length > 1) return <ComparePage key={hash} feeds={feeds} />;
  return feeds[0] ? (
    <JobPage key={hash} feed={feeds[0]} />
  ) : (
    <NamespaceChoice>
      <ListPage />
    </NamespaceChoice>
  );
}

function App({ report }: { report: Report | undefined }): VNode {
  const { isDark, palette, toggle } = useTheme();
  const session = useSession(!report);
  return (
    <PaletteContext.Provider value={palette}>
      <header class="masthead">
        <svg viewBox="0 0 24 24" aria-hidden="true">
          <path d="M0 21C7 21 8 2 12 2s5 19 12 19z" />
        </svg>
        <b>Parzen</b>
        {report ? <span class="muted">Report</span> : <a href="#/">Jobs</a>}
        <Viewer session={session} />
        <button onClick={toggle}>{isDark ? 'Light' : 'Dark'} mode</button>
      </header>
      <main>
        {report ? (
          <JobPage feed={reportFeed(report)} />
        ) : (
          <SessionGate session={session}>
            <LivePage />
          </SessionGate>
        )}
      </main>
    </PaletteContext.Provider>
  );
}

const embedded = document.getElementById('report')?.textContent;
const root = document.body.appendChild(document.createElement('div'));
render(<App report={embedded ? (JSON.parse(embedded) as Report) : undefined} />, root);
