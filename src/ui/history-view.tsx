import { useState } from 'preact/hooks';
import { historyResponse, type HistoryResult } from '../responses/solr-style.ts';
import type { TriggerStatus } from '../responses/status.ts';
import { CONFIG, pathWith } from './api.ts';
import { Notes } from './cluster/problems.tsx';
import { clockTime, counted } from './format.ts';
import { OperationTitle } from './operation.tsx';
import { usePolled } from './use-polled.ts';
import { Badge, Empty, Failure, Filter, Panel, type Tone } from './widgets.tsx';

const PAGE = 50;
const TONES: Record<string, Tone> = { succeeded: 'ok', failed: 'alert', refused: 'warning', running: 'busy' };

export function HistoryView({ triggers }: { triggers: readonly TriggerStatus[] }) {
  const [trigger, setTrigger] = useState<string>();
  const [rows, setRows] = useState(PAGE);
  const query = {
    q: 'stage_s:SUCCEEDED stage_s:FAILED stage_s:ABORTED stage_s:IGNORED',
    fl: 'id,timestamp,stage_s,event.source_s,event.summary_t,error.details_t,message_t,plan',
    ...{ sort: 'id desc', rows, trigger },
  };
  const { data, error } = usePolled(historyResponse, pathWith(`${CONFIG}/history`, query), 5000);
  const { docs = [], numFound = 0 } = data?.response ?? {};
  const dayOf = (entry?: HistoryResult) =>
    entry?.timestamp && new Date(entry.timestamp).toLocaleDateString([], { dateStyle: 'full' });
  const names = [...triggers.map(({ name }) => name), '.drain', '.rebalance'];
  const filter = <Filter label="Trigger" names={names} chosen={trigger} onChoose={setTrigger} />;
  return (
    <Panel title="History" tools={filter}>
      <Failure error={error} />
      {data && docs.length === 0 && (
        <Empty>No event has ended yet. Each one appears here with its operations and their reasons.</Empty>
      )}
      <ol class="timeline">
        {docs.map((entry, index) => (
          <li key={entry.id}>
            {dayOf(entry) !== dayOf(docs[index - 1]) && <h3>{dayOf(entry)}</h3>}
            <Event entry={entry} />
          </li>
        ))}
      </ol>
      {numFound > docs.length && (
        <footer>
          <button onClick={() => setRows(rows + PAGE)}>Show older events</button>
        </footer>
      )}
    </Panel>
  );
}

function Event({ entry }: { entry: HistoryResult }) {
  const { operations = [], omitted = 0 } = entry.plan ?? {};
  const [stage, error] = [entry.stage_s?.toLowerCase() ?? '', entry['error.details_t']];
  const isIdle = stage === 'succeeded' && operations.length === 0;
  const tone = isIdle ? 'muted' : (TONES[stage] ?? 'muted');
  return (
    <details class={tone}>
      <summary>
        <time dateTime={entry.timestamp}>{entry.timestamp && clockTime(entry.timestamp)}</time>
        <span>
          <b>{entry['event.source_s']}</b> {entry['event.summary_t']}
        </span>
        <Badge tone={tone}>
          {isIdle ? 'nothing to do' : stage}
          {operations.length > 0 && ` · ${counted(operations.length + omitted, 'operation')}`}
        </Badge>
      </summary>
      {error ? <Notes texts={[error]} /> : <p>{entry.message_t}</p>}
      <ul class="rows scrolls" tabIndex={0}>
        {operations.map((operation, index) => (
          <li key={index}>
            <span>
              <Badge tone={TONES[operation.outcome] ?? 'muted'}>{operation.outcome}</Badge>{' '}
              <OperationTitle operation={operation} />
            </span>
            <small>Reason: {operation.reason}</small>
            {operation.outcome !== 'succeeded' && <small>{operation.message}</small>}
          </li>
        ))}
      </ul>
    </details>
  );
}
