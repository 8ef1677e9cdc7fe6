import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import { InvalidInput } from '../../lib/errors.ts';
import { WebhookRefused } from '../listener.ts';

/** Every address of a name. */
export type Resolver = (name: string) => Promise<readonly string[]>;

const askDns: Resolver = async (name) => (await lookup(name, { all: true })).map(({ address }) => address);
const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** Where clouds hand out credentials. A BlockList finds IPv4-mapped addresses by itself. */
const LINK_LOCAL = (
  [
    ['169.254.0.0', 16],
    ['fe80::', 10],
    // The IPv4 range inside IPv6: compatible, translated, NAT64 and 6to4.
    ['::a9fe:0', 112],
    ['::ffff:0:a9fe:0', 112],
    ['64:ff9b::a9fe:0', 112],
    ['2002:a9fe::', 32],
    // The metadata service of AWS over IPv6.
    ['fd00:ec2::254', 128],
  ] as const
).map(([base, prefix]) => {
  const range = new BlockList();
  range.addSubnet(base, prefix, familyOf(base));
  return { range, hostBits: bitsOf(base) - prefix };
});

function bitsOf(address: string): number {
  return isIP(address) === 6 ? 128 : 32;
}

function holds(list: BlockList, address: string): boolean {
  return list.check(address.replace(/%.*/, ''), familyOf(address));
}

/** A host as a URL has it: lower case, punycode, and `0x7f.1` as 127.0.0.1. Undefined if it is not just a host. */
function canonical(host: string): string | undefined {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  if (isIP(bare)) return bare;
  if (/[\s/\\:@?#*]/.test(host) || !URL.canParse(`http://${host}`)) return undefined;
  return new URL(`http://${host}`).hostname.replace(/\.$/, '');
}

/** Decides where webhooks may go. With an empty list, that is anywhere but to a link-local address. */
export class HostRules {
  readonly #limited: boolean;
  readonly #names = new Set<string>();
  readonly #suffixes: string[] = [];
  readonly #ranges = new BlockList();
  /** The entries that lie wholly in a link-local range: neither a name nor 0.0.0.0/0 opens one by accident. */
  readonly #linkLocalRanges = new BlockList();

  /** Throws `InvalidInput` for an entry that makes no sense. */
  constructor(
    allowed: readonly string[],
    private readonly resolve: Resolver = askDns,
  ) {
    this.#limited = allowed.length > 0;
    for (const [index, entry] of allowed.entries()) {
      // The entry is not quoted, since the usual mistake is a whole URL with its secret.
      if (!this.#add(entry))
        throw new InvalidInput(
          `webhookAllowedHosts: entry ${index + 1} must be a name, *.suffix, address or CIDR range, without scheme or port.`,
        );
    }
  }

  /** The addresses to connect to, from a single look-up. Rejects with `WebhookRefused` if the host is not allowed. */
  async addressesOf(given: string): Promise<readonly string[]> {
    const host = canonical(given);
    if (host === undefined) throw new WebhookRefused('its host is not valid');
    const named = this.#names.has(host) || this.#suffixes.some((suffix) => host.endsWith(suffix));
    const unlisted = new WebhookRefused(`${host} is not in webhookAllowedHosts`);
    if (this.#limited && !named && this.#ranges.rules.length === 0) throw unlisted;

    const addresses = isIP(host) ? [host] : await this.resolve(given);
    const closed = addresses.find(
      (address) => LINK_LOCAL.some(({ range }) => holds(range, address)) && !holds(this.#linkLocalRanges, address),
    );
    if (closed !== undefined) {
      const subject = closed === host ? host : `${host} resolves to ${closed}, which`;
      throw new WebhookRefused(`${subject} is link-local; to allow that, list the address in webhookAllowedHosts`);
    }
    const open = addresses.filter((address) => !this.#limited || named || holds(this.#ranges, address));
    if (open.length === 0) throw unlisted;
    return open;
  }

  #add(entry: string): boolean {
    const [, wildcard, given = '', prefix] = /^(\*\.)?([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
    const host = canonical(given);
    if (!host || host.startsWith('.')) return false;
    if (!isIP(host)) {
      if (wildcard) this.#suffixes.push(`.${host}`);
      else this.#names.add(host);
      return prefix === undefined;
    }
    const bits = Number(prefix ?? bitsOf(host));
    if (wildcard || bits > bitsOf(host)) return false;
    const isLinkLocal = LINK_LOCAL.some(({ range, hostBits }) => holds(range, host) && bitsOf(host) - bits <= hostBits);
    for (const list of isLinkLocal ? [this.#ranges, this.#linkLocalRanges] : [this.#ranges])
      list.addSubnet(host.replace(/%.*/, ''), bits, familyOf(host));
    return true;
  }
}
