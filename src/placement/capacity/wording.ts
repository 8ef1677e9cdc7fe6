import { shardLabel } from '../../cluster/cluster.ts';
import { counted, firstLines, listed } from '../../lib/words.ts';
import type { Reserves, Shortfall } from './disks.ts';
import type { Shrinkage } from './shrink.ts';

const MOST_LISTED = 20;
const KEPT =
  'The last node of a zone stays, as do designated overseers, nodes in maintenance and those that rules name.';

const CAUSES: Record<Shortfall['cause'], (subjects: string) => string> = {
  lost: (shards) => `to rebuild lost replicas of ${shards}`,
  leaving: (shards) => `to take replicas of ${shards} from draining nodes`,
  missing: (shards) => `to add the missing replicas of ${shards}`,
  rule: () => 'to keep the rules',
  disk: (nodes) => `to restore the disk headroom on ${nodes}`,
  split: (nodes) => `to make room for a split on ${nodes}`,
  wanted: (shards) => `for the replicas of ${shards} that a trigger wants`,
  spare: (losses) => `to have room for a repair after the loss of ${losses}`,
  cpu: () => 'to carry the load',
};

export function wordGrowth(count: number, cured: readonly Shortfall[]): string {
  const purposes = Object.entries(CAUSES).flatMap(([cause, word]) => {
    const subjects = new Set(cured.filter((each) => each.cause === cause).map(({ subject }) => subject));
    return subjects.size === 0 ? [] : word(listed([...subjects], 3));
  });
  const rule = cured.find(({ cause }) => cause === 'rule');
  const needed = `${counted(count, 'more node is', 'more nodes are')} needed ${listed(purposes, 6)}.`;
  return rule ? `${needed} ${headline(rule)}` : needed;
}

export function wordShrinkage({ removable, obstacle }: Shrinkage): string {
  const going = `${counted(removable.length, 'node')} can go: the others hold every replica within the rules and the disk headroom.`;
  const limit = obstacle ? `With one node fewer: ${inOneLine(obstacle)}` : KEPT;
  return `${removable.length > 0 ? going : 'The nodes are enough, and none can go.'} ${limit}`;
}

/** What stays wrong however many nodes are added. */
export function wordIncurable(left: readonly Shortfall[], { crowded, tooLarge }: Reserves): readonly string[] {
  const all = [
    ...(crowded.length > 0 ? [`Other files than indexes use up the disk headroom on ${listed(crowded)}.`] : []),
    ...tooLarge.map(({ leader }) => `${shardLabel(leader)} is too large to be split on a disk like ${leader.node}'s.`),
    ...new Set(left.map(headline)),
  ];
  return firstLines(all, MOST_LISTED);
}

function headline({ message }: Shortfall): string {
  return message.split('\n', 1).join('');
}

/** Without the last line of a refusal, whose advice is to add a node. */
function inOneLine(shortfall: Shortfall): string {
  const findings = shortfall.message.split('\n').filter((line) => line.startsWith('  '));
  const [commonest] = findings.map((line) => line.trim().replace(/ {3,}/, ': '));
  return commonest === undefined ? headline(shortfall) : `${headline(shortfall)} ${commonest}.`;
}
