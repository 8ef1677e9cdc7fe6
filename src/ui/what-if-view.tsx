import { useEffect, useState } from 'preact/hooks';
import { whatIfResponse, type NodeTile, type WhatIfReport } from '../responses/overview.ts';
import { pathWith, read } from './api.ts';
import { NodeMap } from './cluster/node-map.tsx';
import { Notes, ViolationList } from './cluster/problems.tsx';
import { counted, inBytes, shortName } from './format.ts';
import { OperationList } from './operation.tsx';
import { OrderButton } from './order-button.tsx';
import { applyRules, readRules, rulesIn, rulesText, type Rules } from './rules.ts';
import { Badge, Empty, Failure, Panel } from './widgets.tsx';

export function WhatIfView({ nodes }: { nodes: readonly NodeTile[] }) {
  const [stored, setStored] = useState<Rules>();
  const [text, setText] = useState('');
  const [outcome, setOutcome] = useState<{ report?: WhatIfReport; text?: string; error?: Error; isPlanning?: boolean }>(
    {},
  );
  const fail = (error: Error) => setOutcome({ error });
  const load = () => readRules().then((rules) => (setStored(rules), setText(rulesText(rules))));
  useEffect(() => void load().catch(fail), []);

  function plan(form: HTMLFormElement) {
    const fields = new FormData(form);
    const values = (name: string) =>
      fields.getAll(name).filter((value): value is string => typeof value === 'string' && value !== '');
    const query = {
      addNodes: values('addNodes'),
      zone: values('zone'),
      [values('how')[0] ?? 'remove']: values('nodes'),
    };
    setOutcome({ isPlanning: true });
    read(whatIfResponse, 'POST', pathWith('api/what-if', query), text.trim() || '{}').then(
      (report) => setOutcome({ report, text }),
      fail,
    );
  }

  const { report, error, isPlanning } = outcome;
  // Only rules whose plan has been seen can be applied.
  const wanted = report && outcome.text === text ? rulesIn(report.rules) : undefined;
  const zones = [...new Set(nodes.flatMap(({ zone }) => zone ?? []))].sort();
  return (
    <div class="columns">
      <Panel title="Suppose">
        <form class="fields" onSubmit={(event) => (event.preventDefault(), plan(event.currentTarget))}>
          <label>
            These rules
            <textarea
              rows={10}
              spellcheck={false}
              value={text}
              onInput={({ currentTarget }) => setText(currentTarget.value)}
            />
          </label>
          <div class="pair">
            <label>
              New nodes
              <input name="addNodes" type="number" min={0} max={1000} placeholder="0" />
            </label>
            <label>
              In zone
              <select name="zone">
                <option value="">Spread evenly</option>
                {zones.map((zone) => (
                  <option key={zone}>{zone}</option>
                ))}
              </select>
            </label>
          </div>
          <label>
            Without these nodes
            <select name="nodes" multiple size={5}>
              {nodes
                .filter(({ live }) => live)
                .map(({ name }) => (
                  <option key={name} value={name}>
                    {shortName(name)}
                  </option>
                ))}
            </select>
          </label>
          <label>
            Which are
            <select name="how">
              <option value="remove">drained first</option>
              <option value="lose">lost without warning</option>
            </select>
          </label>
          <button class="primary" disabled={isPlanning}>
            {isPlanning ? 'Planning…' : 'Show the plan'}
          </button>
        </form>
        <Failure error={error} />
        {stored && wanted && rulesText(wanted) !== rulesText(stored) && (
          <footer>
            <OrderButton
              label="Apply the rules"
              question="Apply these rules?"
              consequence="They replace the stored rules. Replicas move only when a trigger next plans. Nodes are neither added nor removed."
              send={() => applyRules(stored, wanted).then(load)}
            />
          </footer>
        )}
      </Panel>
      {report ? (
        <Outcome report={report} />
      ) : (
        <Panel title="Plan">
          <Empty>
            Edit the rules, or add or remove nodes, to see what the daemon would do. Nothing changes until you apply the
            rules.
          </Empty>
        </Panel>
      )}
    </div>
  );
}

function Outcome({
  report: { before, after, operations, operationCount, bytesCopied, unplaced, warnings },
}: {
  report: WhatIfReport;
}) {
  const mostCores = Math.max(1, ...[...before.nodes, ...after.nodes].map(({ cores }) => cores));
  return (
    <div class="side">
      <Panel
        title="Plan"
        tools={
          <b>
            {counted(operationCount, 'operation')}, {inBytes(bytesCopied)} to copy
          </b>
        }
      >
        <Notes texts={[...warnings, ...unplaced]} />
        {operationCount === 0 ? (
          <Empty>Nothing would be moved.</Empty>
        ) : (
          <OperationList operations={operations} total={operationCount} />
        )}
      </Panel>
      <div class="pair wide">
        {Object.entries({ Before: before, After: after }).map(([title, { nodes, violations }]) => (
          <Panel
            key={title}
            title={title}
            tools={
              <Badge tone={violations.count > 0 ? 'warning' : 'ok'}>{counted(violations.count, 'violation')}</Badge>
            }
          >
            <NodeMap isCompact nodes={nodes} mostCores={mostCores} />
            <ViolationList violations={violations} />
          </Panel>
        ))}
      </div>
    </div>
  );
}
