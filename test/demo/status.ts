import { readLayout, type PlacedReplica } from '../support/real/collections.ts';
import { idsOn } from '../support/real/documents.ts';
import type { SolrNode } from '../support/real/solr-cloud.ts';
import type { Demo } from './start.ts';

interface Copy {
  replica: PlacedReplica;
  /** Absent if the replica cannot be searched now. */
  ids?: Set<string>;
}

/** A row per node and a column per shard, with the documents that each replica itself reports. */
export async function describeStatus({ books, ids }: Demo): Promise<string> {
  const { nodes } = books.cloud;
  const layout = await readLayout(books);
  const shards = Object.keys(layout).sort();
  const copies = await Promise.all(Object.values(layout).flat().map(readCopy));

  const cell = (node: SolrNode, shard: string) =>
    copies
      .filter(({ replica }) => replica.node === node.name && replica.shard === shard)
      .map(describeCopy)
      .join(', ') || '-';
  const rows = nodes.map((node, index) => [
    String(index + 1),
    node.name,
    node.running ? 'up' : 'off',
    ...shards.map((shard) => cell(node, shard)),
  ]);
  return `${table([['N', 'node', '', ...shards], ...rows])}\n${verdict(copies, ids)}`;
}

async function readCopy(replica: PlacedReplica): Promise<Copy> {
  return { replica, ids: replica.state === 'active' ? await idsOn(replica).catch(() => undefined) : undefined };
}

function describeCopy({ replica, ids }: Copy): string {
  if (ids) return `${ids.size} docs${replica.leader ? ' (leader)' : ''}`;
  return replica.state === 'active' ? 'no answer' : replica.state;
}

function verdict(copies: Copy[], ids: string[]): string {
  const holders = ids.map((id) => copies.filter((copy) => copy.ids?.has(id)).length);
  const absent = holders.filter((count) => count === 0).length;
  if (absent > 0) return `${absent} of the ${ids.length} documents are on no replica that answers.`;
  const fewest = Math.min(...holders);
  return `All ${ids.length} documents are there, ${fewest === 1 ? 'some on one replica only' : `each on ${fewest} replicas`}.`;
}

function table(rows: string[][]): string {
  const width = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const line = (row: string[]) => row.map((text, column) => text.padEnd(width(column))).join('  ');
  return rows.map((row) => line(row).trimEnd()).join('\n');
}
