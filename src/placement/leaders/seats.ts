// Levelling leaders is a minimum-cost flow between nodes. If a leads three shards, b two and c one, and a shares no
// shard with c, then a passes one to b and b one to c. Leads only ever travel along the cheapest such chain, so the
// moves are always the fewest for the counts that they give.

/** The lead of one shard. */
export interface Seat {
  /** The numbers of the nodes that may have it. The first has it now. */
  readonly nodes: readonly number[];
}

interface Node {
  readonly number: number;
  /** The leads that it may have, and that another node may have too. */
  readonly shared: Lead[];
  count: number;
  /** The price of the cheapest chain to it in the current round; Infinity for none. */
  price: number;
  /** How many of `shared` the round has found to be of no use. */
  tried: number;
}

interface Lead {
  readonly nodes: readonly Node[];
  holder: Node;
}

/** A move costs more than any number of links, so that links only break ties, and no chain runs in a circle. */
const MOVE = 2 ** 20;
const LINK = 1;

/** For each seat, the node that is to have it. */
export function levelSeats(seats: readonly Seat[], nodeCount: number): number[] {
  const all = Array.from({ length: nodeCount }, (_, number): Node => ({
    number,
    shared: [],
    count: 0,
    price: 0,
    tried: 0,
  }));
  const leads = seats.map((seat) => {
    const nodes = seat.nodes.flatMap((number) => all[number] ?? []);
    const [holder] = nodes;
    if (!holder) throw new Error('A seat needs a node.');
    const lead = { nodes, holder };
    holder.count++;
    if (nodes.length > 1) for (const node of nodes) node.shared.push(lead);
    return lead;
  });
  level(all);
  // Where some nodes have to lead one more than others, those do for which it saves moves.
  for (const count of new Set(all.map((node) => node.count))) {
    const tied = new Set(all.filter((node) => node.count === count || node.count === count + 1));
    passOn(tied, count, (node) => node.count === count && node.price < 0);
  }
  return leads.map(({ holder }) => holder.number);
}

/** Brings the nodes towards their mean. Those that cannot get rid of their surplus are then levelled apart. */
function level(nodes: readonly Node[]): void {
  const counts = nodes.map(({ count }) => count);
  const [least, most] = [Math.min(...counts), Math.max(...counts)];
  if (most - least <= 1) return;
  const mean = Math.floor(counts.reduce((sum, count) => sum + count) / counts.length);
  const mark = Math.min(Math.max(mean, least + 1), most - 1);
  passOn(new Set(nodes), mark, ({ count }) => count < mark);
  const [crowded, rest] = [
    nodes.filter(({ price }) => price < Infinity),
    nodes.filter(({ price }) => price === Infinity),
  ];
  level(crowded);
  level(rest);
}

/** Passes leads from the nodes above `mark` to those that `take` one, until no chain is left. */
function passOn(nodes: ReadonlySet<Node>, mark: number, takes: (node: Node) => boolean): void {
  const passOne = (from: Node): boolean => {
    for (let lead; (lead = from.shared[from.tried]); from.tried++) {
      if (lead.holder !== from) continue;
      for (const to of lead.nodes) {
        if (!nodes.has(to) || to.price !== from.price + priceOf(lead, to) || !(takes(to) || passOne(to))) continue;
        lead.holder = to;
        from.count--;
        to.count++;
        return true;
      }
    }
    return false;
  };
  for (let hasPassed = true; hasPassed;) {
    hasPassed = false;
    priceChains(nodes, mark);
    for (const node of nodes) while (node.price === 0 && node.count > mark && passOne(node)) hasPassed = true;
  }
}

/** Bellman and Ford's search, since giving a lead back to its first node has a negative price. */
function priceChains(nodes: ReadonlySet<Node>, mark: number): void {
  for (const node of nodes) Object.assign(node, { price: node.count > mark ? 0 : Infinity, tried: 0 });
  const queue = new Set([...nodes].filter(({ price }) => price === 0));
  for (const from of queue) {
    queue.delete(from);
    for (const lead of from.shared) {
      if (lead.holder !== from) continue;
      for (const to of lead.nodes) {
        const price = from.price + priceOf(lead, to);
        if (price >= to.price || !nodes.has(to)) continue;
        to.price = price;
        queue.add(to);
      }
    }
  }
}

function priceOf({ nodes, holder }: Lead, to: Node): number {
  return LINK + (holder === nodes[0] ? MOVE : 0) - (to === nodes[0] ? MOVE : 0);
}
