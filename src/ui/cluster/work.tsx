import type { OperationActivity, PlanActivity } from '../../responses/activity.ts';
import type { Overview } from '../../responses/overview.ts';
import { call, pathWith } from '../api.ts';
import { counted, inBytes, percent, shortName, spoken } from '../format.ts';
import { OperationList, OperationTitle } from '../operation.tsx';
import { OrderButton } from '../order-button.tsx';
import { Badge, Bar, Empty, Panel } from '../widgets.tsx';

const decide = (verb: string, id: string) => () => call('POST', pathWith(`api/plans/${verb}`, { id }));

/** What the daemon is doing, and what it is about to do. */
export function Work({ overview: { status, now } }: { overview: Overview }) {
  const { plans, operations, triggers, drains, maintenance } = status;
  const waits = [
    ...triggers.flatMap(({ name, event, countdowns, current }) => [
      ...(current?.heldBy ? [`${name} is due, and waits: ${current.heldBy}.`] : []),
      ...(event === 'scheduled' || name === '.auto_add_replicas' ? [] : countdowns.slice(0, 3)).map(
        ({ summary, dueAt }) => `${summary}. ${name} fires in ${spoken(dueAt - now)} if that lasts.`,
      ),
    ]),
    ...drains.map(({ node, replicas }) => `${shortName(node)} is being drained: ${counted(replicas, 'replica')} left.`),
    ...maintenance.map(
      ({ node, until }) => `${shortName(node)} is under maintenance for another ${spoken(until - now)}.`,
    ),
  ];
  return (
    <Panel title="Activity">
      {plans.length + waits.length === 0 && <Empty>Nothing to do. The daemon is watching.</Empty>}
      {waits.length > 0 && (
        <ul class="notes">
          {waits.map((text, index) => (
            <li key={index} class="busy">
              <p>{text}</p>
            </li>
          ))}
        </ul>
      )}
      {plans
        .toSorted((a, b) => Number(b.state === 'running') - Number(a.state === 'running'))
        .map((plan) =>
          plan.state === 'running' ? (
            <RunningPlan
              key={plan.id}
              plan={plan}
              operations={operations.filter(({ eventId }) => eventId === plan.eventId)}
            />
          ) : (
            <ParkedPlan key={plan.id} plan={plan} now={now} />
          ),
        )}
    </Panel>
  );
}

function ParkedPlan({ plan, now }: { plan: PlanActivity; now: number }) {
  const size = counted(plan.operationCount, 'operation');
  return (
    <article class="plan">
      <h3>
        {plan.trigger} <Badge tone="warning">needs approval</Badge>
      </h3>
      <small>
        {plan.summary}. Expires in {spoken((plan.expiresAt ?? now) - now)}.
      </small>
      {plan.operations.length > 0 && <OperationList operations={plan.operations} total={plan.operationCount} />}
      <footer>
        <OrderButton
          label="Reject"
          question={`Reject ${size}?`}
          consequence="The event counts as dealt with, and nothing is changed."
          send={decide('reject', plan.id)}
        />
        <OrderButton
          primary
          label="Approve"
          question={`Approve ${size}?`}
          consequence="Each is checked against the safety rules again before it starts."
          send={decide('approve', plan.id)}
        />
      </footer>
    </article>
  );
}

function RunningPlan({ plan, operations }: { plan: PlanActivity; operations: readonly OperationActivity[] }) {
  const waiting = plan.operationCount - operations.length;
  return (
    <article class="plan">
      <h3>
        {plan.trigger} <Badge tone="busy">running</Badge>
      </h3>
      <small>{plan.summary}</small>
      <ul class="rows scrolls" tabIndex={0}>
        {operations.map(({ id, operation, note, copy, held }) => (
          <li key={id} title={operation.reason}>
            <OperationTitle operation={operation} />
            {copy && <Bar tone="busy" label="Copied" percent={percent(copy.doneBytes, copy.totalBytes)} />}
            <small>
              {held && <Badge tone="alert">on hold</Badge>}{' '}
              {copy ? `${inBytes(copy.doneBytes)} of ${inBytes(copy.totalBytes)} copied` : note}
            </small>
          </li>
        ))}
      </ul>
      <footer>
        {waiting > 0 && <small>{waiting} more to follow</small>}
        <OrderButton
          label="Cancel plan"
          question="Cancel this plan?"
          consequence="No more of its operations start, and its unfinished copies are removed."
          send={decide('cancel', plan.id)}
        />
      </footer>
    </article>
  );
}
