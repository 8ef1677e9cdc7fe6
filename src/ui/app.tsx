import { useEffect, useState } from 'preact/hooks';
import { overviewResponse, type Headline, type Overview } from '../responses/overview.ts';
import { identityResponse, type Identity, type Status } from '../responses/status.ts';
import { call, pathWith, setAuthorization } from './api.ts';
import { ClusterView } from './cluster/cluster-view.tsx';
import { clockTime } from './format.ts';
import { HistoryView } from './history-view.tsx';
import { Login } from './login.tsx';
import { OrderButton, WhyReadOnly } from './order-button.tsx';
import { TriggersView } from './triggers-view.tsx';
import { refreshAll, usePolled, type Polled } from './use-polled.ts';
import { WhatIfView } from './what-if-view.tsx';
import { Badge, Empty } from './widgets.tsx';

const VIEWS = { cluster: 'Cluster', triggers: 'Triggers', history: 'History', 'what-if': 'What if' };
const SIGNS = { ok: '✓', busy: '✓', warning: '!', alert: '!' };

export function App() {
  const { data: identity, error } = usePolled(identityResponse, 'api/whoami', 5000);
  if (!identity) return <main>{error && <Empty>{error.message} This page keeps trying.</Empty>}</main>;
  return identity.loginRequired && identity.access === 'none' ? (
    <Login schemes={identity.schemes} />
  ) : (
    <Dashboard identity={identity} />
  );
}

function Dashboard({ identity }: { identity: Identity }) {
  const view = useView();
  const [collection, setCollection] = useState<string>();
  const polled = usePolled(overviewResponse, pathWith('api/overview', { collection }), 1000);
  const { data: overview, error } = polled;
  const headline = headlineOf(polled);
  useEffect(() => {
    document.title = `${SIGNS[headline.level]} solr-autoscaler`;
  }, [headline.level]);
  const whyReadOnly = error
    ? error.message
    : identity.access === 'read'
      ? 'These credentials may only read.'
      : undefined;
  return (
    <WhyReadOnly.Provider value={whyReadOnly}>
      <div class={`headline ${headline.level}`} role="status">
        <span class="sign" aria-hidden="true">
          {SIGNS[headline.level]}
        </span>
        <h1>{headline.text}</h1>
      </div>
      <header class="top">
        <nav aria-label="Views">
          {Object.entries(VIEWS).map(([name, label]) => (
            <a key={name} href={`#${name}`} aria-current={name === view ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
        {overview && <Controls status={overview.status} />}
        {identity.loginRequired && <button onClick={() => (setAuthorization(undefined), refreshAll())}>Log out</button>}
      </header>
      {overview && (
        <main class={error ? 'stale' : ''}>
          {view === 'cluster' && <ClusterView overview={overview} collection={collection} onFilter={setCollection} />}
          {view === 'triggers' && <TriggersView overview={overview} />}
          {view === 'history' && <HistoryView triggers={overview.status.triggers} />}
          {view === 'what-if' && <WhatIfView nodes={overview.layout?.nodes ?? []} />}
        </main>
      )}
    </WhyReadOnly.Provider>
  );
}

function headlineOf({ data, error, receivedAt }: Polled<Overview>): Headline {
  if (!error) return data?.headline ?? { level: 'busy', text: 'Loading…' };
  const age = receivedAt === undefined ? '' : ` What you see is from ${clockTime(receivedAt)}.`;
  const advice = error.status === 0 ? ' Check that it runs, or open another instance. This page keeps trying.' : '';
  return { level: 'alert', text: `${error.message}${age}${advice}` };
}

function Controls({ status: { instance, leader, leaderInstance, dryRun, paused } }: { status: Status }) {
  return (
    <>
      <span class="instance">
        {instance} {leader ? 'leads' : `follows ${leaderInstance ?? 'nobody'}`}
      </span>
      {dryRun && <Badge tone="warning">dry run</Badge>}
      {paused ? (
        <OrderButton
          key="resume"
          primary
          label="Resume"
          question="Resume everything?"
          consequence="Triggers and drains act again at once."
          send={() => call('POST', 'api/resume')}
        />
      ) : (
        <OrderButton
          key="pause"
          label="Pause"
          question="Pause everything?"
          consequence="Nothing is repaired, moved or deleted until someone resumes. Copies under way finish, and keep their sources."
          send={() => call('POST', 'api/pause')}
        />
      )}
    </>
  );
}

function useView(): keyof typeof VIEWS {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return (Object.keys(VIEWS) as (keyof typeof VIEWS)[]).find((name) => hash === `#${name}`) ?? 'cluster';
}
