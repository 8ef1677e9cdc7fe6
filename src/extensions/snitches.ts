import { z } from 'zod';
import { SYSPROP_PREFIX, type AttributeValue } from '../cluster/attributes.ts';
import type { Cluster, Instant } from '../cluster/cluster.ts';
import type { NodeReadings } from '../cluster/node-readings.ts';
import { messageOf } from '../lib/errors.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import { withinDeadline } from './adapters.ts';
import type { SnitchExtension } from './types.ts';

const RETRY_MS = 10_000;
const tagsSchema = z.record(z.string(), z.union([z.string(), z.number()]));

interface Inquiry {
  tags?: ReadonlyMap<string, AttributeValue>;
  askAgainAt: Instant;
  failed?: boolean;
}

/** Adds the snitches' tags to each node's readings, where rules find them as system properties. */
export class Snitches {
  private readonly inquiries = new Map<string, Inquiry>();
  private last: { plain: Cluster['readings']; tagged: Cluster['readings'] } | undefined;

  constructor(
    private readonly snitches: ReadonlyMap<string, SnitchExtension>,
    private readonly ports: { readonly clock: Clock; readonly log: Log },
  ) {}

  /** The same Map while nothing changes. Asks about nodes that are new. */
  tag(plain: Cluster['readings']): Cluster['readings'] {
    if (this.snitches.size === 0) return plain;
    if (this.last?.plain === plain) return this.last.tagged;
    for (const node of this.inquiries.keys()) if (!plain.has(node)) this.inquiries.delete(node);
    const tagged = new Map([...plain].map(([node, readings]) => [node, withTags(readings, this.tagsOf(node))]));
    this.last = { plain, tagged };
    return tagged;
  }

  private tagsOf(node: string): Inquiry['tags'] {
    const inquiry = this.inquiries.get(node) ?? { askAgainAt: 0 };
    this.inquiries.set(node, inquiry);
    if (inquiry.askAgainAt <= this.ports.clock.now()) void this.ask(node, inquiry);
    return inquiry.tags;
  }

  private async ask(node: string, inquiry: Inquiry): Promise<void> {
    const { clock, log } = this.ports;
    inquiry.askAgainAt = Infinity;
    const tags = new Map<string, AttributeValue>();
    for (const [className, snitch] of this.snitches) {
      try {
        const answer = tagsSchema.parse(await withinDeadline(clock, className, () => snitch.tags(node)));
        for (const [name, value] of Object.entries(answer)) tags.set(SYSPROP_PREFIX + name, String(value));
      } catch (error) {
        if (!inquiry.failed) log.warn({ node }, `${className} gave no tags for ${node}: ${messageOf(error)}`);
        inquiry.failed = true;
        inquiry.askAgainAt = clock.now() + RETRY_MS;
        return;
      }
    }
    inquiry.tags = tags;
    this.last = undefined;
  }
}

/** Until the snitches have answered, a property that the node lacks may yet come, so it counts as not read. */
function withTags(readings: NodeReadings, tags: Inquiry['tags']): NodeReadings {
  if (tags) return { ...readings, attributes: new Map([...(readings.attributes ?? []), ...tags]) };
  return {
    ...readings,
    askedFor: new Set([...(readings.askedFor ?? [])].filter((name) => !name.startsWith(SYSPROP_PREFIX))),
  };
}
