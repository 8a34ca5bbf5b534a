import './charts/brush-colour.ts';
import { render, type VNode } from 'preact';
import type { Report } from '../client/display/job-views.ts';
import { useRoute } from './address/address.ts';
import { keepScrollPosition } from './address/scroll.ts';
import { reportFeed, serverFeed } from './data/feed.ts';
import { ComparePage } from './pages/compare-page.tsx';
import { JobPage } from './pages/job-page.tsx';
import { ListPage } from './pages/list-page.tsx';
import { Banner } from './parts/card.tsx';
import { keysIn } from './routes.ts';
import { NamespaceChoice, SessionGate, Viewer } from './sign-in/signed-in.tsx';
import { useSession } from './sign-in/use-session.ts';
import { DarkContext, useTheme } from './theme.ts';

function LivePage(): VNode {
  const route = useRoute();
  const keys = keysIn(route);
  if (!keys) {
    return (
      <Banner tone="bad" title="This address names no job.">
        <a href="#/">The list of jobs</a> has a link to each.
      </Banner>
    );
  }
  if (keys.length > 1) return <ComparePage key={route} keys={keys} />;
  return keys[0] ? (
    <JobPage key={route} feed={serverFeed(keys[0])} />
  ) : (
    <NamespaceChoice>
      <ListPage />
    </NamespaceChoice>
  );
}

function App({ report }: { report: Report | undefined }): VNode {
  const { isDark, toggle } = useTheme();
  const session = useSession(!report);
  return (
    <DarkContext.Provider value={isDark}>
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
    </DarkContext.Provider>
  );
}

const embedded = document.getElementById('report')?.textContent;
const root = document.body.appendChild(document.createElement('div'));
keepScrollPosition();
render(<App report={embedded ? (JSON.parse(embedded) as Report) : undefined} />, root);
