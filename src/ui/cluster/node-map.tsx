import type { NodeTile, ReplicaChip } from '../../responses/overview.ts';
import type { Status } from '../../responses/status.ts';
import { counted, inBytes, percent, shortName } from '../format.ts';
import { Badge, Bar, moveFocus, type Tone } from '../widgets.tsx';
import { Chips, type ChipSize } from './chips.tsx';

const MOST_CARDS = 120;
const MOST_LABELLED_CHIPS = 120;
const FULL_PERCENT = 85;

interface NodeMapProps {
  readonly nodes: readonly NodeTile[];
  readonly status?: Status;
  /** Nodes without a matching replica fade, or in a large cluster give way to the others. */
  readonly isFiltered?: boolean;
  /** Replicas as dots, however few. */
  readonly isCompact?: boolean;
  /** The count that fills a core bar. By default the largest here. */
  readonly mostCores?: number;
  readonly onNode?: (name: string) => void;
  readonly onReplica?: (chip: ReplicaChip) => void;
}

/** Nodes by zone: cards with their replicas, or small tiles when there are too many for that. */
export function NodeMap({ nodes: all, ...props }: NodeMapProps) {
  const holders = all.filter(({ matching }) => matching > 0);
  const nodes = props.isFiltered && all.length > MOST_CARDS ? holders : all;
  const mostCores = props.mostCores ?? Math.max(1, ...all.map(({ cores }) => cores));
  const size: ChipSize =
    props.isCompact || holders.reduce((sum, { matching }) => sum + matching, 0) > MOST_LABELLED_CHIPS
      ? 'dot'
      : 'labelled';
  const Node = nodes.length > MOST_CARDS ? Tile : Card;
  const zones = [...new Set(nodes.map(({ zone }) => zone))].sort(
    (a, b) => Number(b === null) - Number(a === null) || String(a).localeCompare(String(b)),
  );
  return (
    <div
      class={`zones ${size === 'labelled' && zones.length > 1 && nodes.length <= 4 * zones.length ? 'abreast' : ''}`}
    >
      {zones.map((zone) => {
        const members = nodes.filter((node) => node.zone === zone);
        const lost = members.filter(({ live }) => !live).length;
        return (
          <div key={zone} class="zone">
            {(zone !== null || zones.length > 1) && (
              <h3>
                {zone === null ? 'Zone unknown' : `Zone ${zone}`}{' '}
                <small>
                  {counted(members.length, 'node')}
                  {lost > 0 && `, ${lost} not live`}
                </small>
              </h3>
            )}
            <div class={Node === Tile ? 'tiles' : `cards ${size}`} onKeyDown={moveFocus}>
              {members.map((node, index) => (
                <Node key={node.name} {...props} {...{ node, size, mostCores }} isFirst={index === 0} />
              ))}
            </div>
          </div>
        );
      })}
    </div>
  );
}

interface NodeProps extends Omit<NodeMapProps, 'nodes'> {
  readonly node: NodeTile;
  readonly size: ChipSize;
  readonly mostCores: number;
  readonly isFirst: boolean;
}

function Card({ node, status, size, mostCores, isFiltered, isFirst, onNode, onReplica }: NodeProps) {
  const badge = badgeOf(node, status);
  const name = shortName(node.name);
  return (
    <div class={`card ${badge?.tone ?? ''} ${isFiltered && node.matching === 0 ? 'faded' : ''}`}>
      <header>
        {onNode ? (
          <button class="link" title={node.name} tabIndex={isFirst ? 0 : -1} onClick={() => onNode(node.name)}>
            {name}
          </button>
        ) : (
          <b title={node.name}>{name}</b>
        )}
        {badge && <Badge tone={badge.tone}>{badge.text}</Badge>}
      </header>
      <Meters node={node} mostCores={mostCores} />
      {node.replicas && (
        <Chips replicas={node.replicas} size={size} operations={status?.operations} onReplica={onReplica} />
      )}
    </div>
  );
}

function Tile({ node, status, mostCores, isFirst, onNode }: NodeProps) {
  const badge = badgeOf(node, status);
  const disk = diskPercent(node);
  const label = `${shortName(node.name)}: ${[badge?.text, `${counted(node.cores, 'core')}`, disk !== undefined && `disk ${disk}%`].filter(Boolean).join(', ')}`;
  const Tag = onNode ? 'button' : 'span';
  return (
    <Tag
      class={`tile ${badge?.tone ?? ''}`}
      title={label}
      aria-label={label}
      tabIndex={onNode && (isFirst ? 0 : -1)}
      onClick={onNode && (() => onNode(node.name))}
    >
      <i class={(disk ?? 0) >= FULL_PERCENT ? 'full' : ''} style={{ height: `${disk ?? 0}%` }} />
      <i style={{ height: `${percent(node.cores, mostCores)}%` }} />
    </Tag>
  );
}

function Meters({ node, mostCores }: { node: NodeTile; mostCores: number }) {
  const disk = diskPercent(node);
  const title =
    disk === undefined ? 'Not known' : `${inBytes(node.usedDiskBytes ?? 0)} of ${inBytes(node.totalDiskBytes ?? 0)}`;
  return (
    <div class="meters">
      <small>Disk</small>
      <Bar label="Disk used" percent={disk ?? 0} tone={(disk ?? 0) >= FULL_PERCENT ? 'warning' : 'muted'} />
      <small title={title}>{disk === undefined ? '–' : `${disk}%`}</small>
      <small>Cores</small>
      <Bar label="Cores, against the fullest node" percent={percent(node.cores, mostCores)} />
      <small>{node.cores}</small>
    </div>
  );
}

export function Legend({ nodes }: { nodes: readonly NodeTile[] }) {
  const kinds = {
    active: 'active',
    'active leader': 'leader',
    copying: 'being copied',
    recovering: 'recovering',
    down: 'down or lost',
    inactive: 'inactive',
    'active tlog': 'TLOG',
    'active pull': 'PULL',
  };
  const hasTiles = nodes.length > MOST_CARDS && nodes.filter(({ matching }) => matching > 0).length > MOST_CARDS;
  if (hasTiles || nodes.some(({ replicas }) => !replicas))
    return (
      <p class="legend">
        {hasTiles &&
          'Each tile is a node, with bars for disk and cores. Red is lost, amber is ailing or marked, blue takes a copy. '}
        Choose a node or a collection to see replicas.
      </p>
    );
  return (
    <p class="legend">
      {Object.entries(kinds).map(([kind, text]) => (
        <span key={kind} class="chips dot">
          <span class={`chip ${kind}`} />
          {text}
        </span>
      ))}
    </p>
  );
}

function diskPercent({ usedDiskBytes, totalDiskBytes }: NodeTile): number | undefined {
  return usedDiskBytes === null || totalDiskBytes === null ? undefined : percent(usedDiskBytes, totalDiskBytes);
}

function badgeOf(
  { name, live, holdsData, ailing }: NodeTile,
  status: Status | undefined,
): { tone: Tone; text: string } | undefined {
  if (status?.maintenance.some(({ node }) => node === name)) return { tone: 'warning', text: 'maintenance' };
  if (!live) return { tone: 'alert', text: 'lost' };
  if (status?.drains.some(({ node }) => node === name)) return { tone: 'warning', text: 'draining' };
  if (status?.operations.some(({ operation }) => 'targetNode' in operation && operation.targetNode === name))
    return { tone: 'busy', text: 'copying' };
  if (ailing > 0) return { tone: 'warning', text: `${ailing} ailing` };
  return holdsData ? undefined : { tone: 'muted', text: 'data:off' };
}
