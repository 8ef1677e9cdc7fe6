import type { Overview } from '../responses/overview.ts';
import type { TriggerStatus } from '../responses/status.ts';
import { call, CONFIG } from './api.ts';
import { Notes } from './cluster/problems.tsx';
import { amount, percent, spoken } from './format.ts';
import { OrderButton } from './order-button.tsx';
import { Badge, Bar, Empty, type Tone } from './widgets.tsx';

const MOST_SHOWN = 3;
const STAGES = {
  queued: ['warning', 'due'],
  running: ['busy', 'running'],
  retrying: ['warning', 'retrying'],
  awaitingApproval: ['warning', 'needs approval'],
} as const;
const EXAMPLE = '{"set-trigger": {"name": "repair", "event": "nodeLost", "waitFor": "120s"}}';
const PURPOSES: Record<string, string> = {
  nodeLost: 'No lost node is waiting for it.',
  nodeAdded: 'No new node is waiting for it.',
  imbalance: 'No imbalance is waiting for it.',
  load: 'No hot node is waiting for it.',
  replicaLost: 'No lost replica is waiting for it.',
};

export function TriggersView({ overview: { status, now } }: { overview: Overview }) {
  const isBuiltIn = ({ name }: TriggerStatus) => Number(name.startsWith('.'));
  return (
    <>
      {status.triggers.every(isBuiltIn) && (
        <Empty>
          You have set no trigger yet. This one repairs lost nodes:
          <code class="block">
            curl {new URL(CONFIG, location.href).href} -d '{EXAMPLE}'
          </code>
        </Empty>
      )}
      <div class="triggers">
        {status.triggers
          .toSorted((a, b) => isBuiltIn(a) - isBuiltIn(b))
          .map((trigger) => (
            <Trigger key={trigger.name} trigger={trigger} now={now} />
          ))}
      </div>
    </>
  );
}

function Trigger({ trigger, now }: { trigger: TriggerStatus; now: number }) {
  const { name, event, enabled, countdowns, gauges = [], current } = trigger;
  const [tone, state] = stateOf(trigger);
  const command = (verb: string) => () => call('POST', CONFIG, JSON.stringify({ [`${verb}-trigger`]: { name } }));
  const isQuiet = enabled && !current && countdowns.length + gauges.length === 0;
  return (
    <section class="panel" aria-label={name}>
      <header>
        <h2>
          {name} <small>{event}</small>
        </h2>
        <Badge tone={tone}>{state}</Badge>
      </header>
      {isQuiet && <Empty>{PURPOSES[event] ?? 'No reading yet.'}</Empty>}
      <ul class="rows">
        {current && (
          <li>
            <span>
              {current.subjects.slice(0, MOST_SHOWN).join(', ')}
              {current.subjects.length > MOST_SHOWN && ' …'}
            </span>
            <small>
              {current.heldBy
                ? `Waits: ${current.heldBy}`
                : current.retryAt
                  ? `Tries again in ${spoken(current.retryAt - now)}`
                  : `Began ${spoken(now - current.eventTime)} ago`}
            </small>
          </li>
        )}
        {countdowns.slice(0, MOST_SHOWN).map(({ subject, summary, dueAt }) => (
          <li key={subject}>
            <b>
              {event === 'scheduled' ? 'Runs' : 'Fires'} in {spoken(dueAt - now)}
            </b>
            <small>{event === 'scheduled' ? new Date(dueAt).toLocaleString() : `${summary}, if that lasts`}</small>
          </li>
        ))}
        {gauges.slice(0, MOST_SHOWN).map((gauge, index) => (
          <Gauge key={index} {...gauge} />
        ))}
      </ul>
      <Notes texts={current?.reasons ?? []} />
      <footer>
        {enabled ? (
          <OrderButton
            key="suspend"
            label="Suspend"
            question={`Suspend ${name}?`}
            consequence="It does not fire until it is resumed. Its operations under way are finished."
            send={command('suspend')}
          />
        ) : (
          <OrderButton
            key="resume"
            primary
            label="Resume"
            question={`Resume ${name}?`}
            consequence="It starts checking again, and its waitFor starts afresh."
            send={command('resume')}
          />
        )}
      </footer>
    </section>
  );
}

function Gauge({ subject, value, unit, above, below }: NonNullable<TriggerStatus['gauges']>[number]) {
  const limits = [above ?? [], below ?? []].flat();
  const scale = 1.15 * Math.max(value, ...limits);
  const isPast = value > (above ?? Infinity) || value < (below ?? -Infinity);
  const bounds = [
    above !== undefined && `above ${amount(above, unit)}`,
    below !== undefined && `below ${amount(below, unit)}`,
  ];
  return (
    <li>
      <span class="spread">
        <span>{subject}</span>
        <b>{amount(value, unit)}</b>
      </span>
      <Bar
        label={subject}
        tone={isPast ? 'warning' : 'ok'}
        percent={percent(value, scale)}
        marks={limits.map((limit) => percent(limit, scale))}
      />
      <small>Fires {bounds.filter(Boolean).join(', or ')}</small>
    </li>
  );
}

function stateOf({ enabled, current, countdowns, event }: TriggerStatus): readonly [Tone, string] {
  if (!enabled) return ['muted', 'suspended'];
  if (current) return STAGES[current.stage];
  return countdowns.length > 0 && event !== 'scheduled' ? ['warning', 'counting down'] : ['ok', 'watching'];
}
