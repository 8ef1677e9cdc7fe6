import type { Overview, Violations } from '../../responses/overview.ts';
import { needsAttention } from '../../responses/risks.ts';
import type { Status } from '../../responses/status.ts';
import { call } from '../api.ts';
import { OrderButton } from '../order-button.tsx';
import { Panel } from '../widgets.tsx';

const URGENT = ['brake', 'leaderless', 'tickFailing', 'replicasDiffer', 'operationHeld', 'unreadableRecord'];
/** These have their buttons elsewhere on the page. */
const WITH_BUTTON = ['brake', 'paused'];

export function Problems({ status }: { status: Status }) {
  const rank = (kind: string) => (kind === 'brake' ? 0 : URGENT.includes(kind) ? 1 : 2);
  const problems = status.problems
    .filter(({ kind }) => kind !== 'awaitingApproval')
    .sort((a, b) => rank(a.kind) - rank(b.kind));
  if (problems.length === 0) return null;
  return (
    <Panel title="Problems">
      <ul class="notes" tabIndex={0}>
        {problems.map(({ kind, message, fix }, index) => (
          <li key={kind === 'brake' ? kind : index} class={URGENT.includes(kind) ? 'alert' : 'warning'}>
            <p>{message}</p>
            {fix && !WITH_BUTTON.includes(kind) && <code class="block">{fix}</code>}
            {kind === 'brake' && (
              <OrderButton
                label="Release the brake"
                question="Release the brake?"
                consequence={`The replicas of ${status.brake.lostNodes} lost nodes will be rebuilt on the others. Do this only if those nodes are gone for good.`}
                send={() => call('POST', 'api/brake/release')}
              />
            )}
          </li>
        ))}
      </ul>
    </Panel>
  );
}

export function Risks({ risks }: Pick<Overview, 'risks'>) {
  if (!risks || risks.count === 0) return null;
  const { count, findings } = risks;
  return (
    <Panel title="Risks">
      <ul class="notes" tabIndex={0}>
        {findings.map((finding, index) => (
          <li key={index} class={needsAttention(finding) ? 'warning' : 'muted'}>
            <p>{finding.message}</p>
            <code class="block">{finding.fix}</code>
          </li>
        ))}
        {count > findings.length && (
          <li class="muted">
            <p>And {count - findings.length} more, which the command check lists.</p>
          </li>
        )}
      </ul>
    </Panel>
  );
}

export function ViolationList({ violations: { count, texts } }: { violations: Violations }) {
  return <Notes texts={[...texts, ...(count > texts.length ? [`And ${count - texts.length} more.`] : [])]} />;
}

export function Notes({ texts }: { texts: readonly string[] }) {
  if (texts.length === 0) return null;
  return (
    <ul class="notes" tabIndex={0}>
      {texts.map((text, index) => (
        <li key={index} class="warning">
          <p>{text}</p>
        </li>
      ))}
    </ul>
  );
}
