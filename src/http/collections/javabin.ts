// Solr's binary format, which SolrJ asks for by default. Only what JSON can hold is written.

const VERSION = 2;
const TAGS = { null: 0, true: 1, false: 2, double: 5, int: 6, long: 7, text: 1 << 5, list: 4 << 5, orderedMap: 5 << 5 };
/** A size from this one on does not fit into the tag, and follows it. */
const LARGE = 0x1f;

export function toJavabin(answer: object): Buffer {
  return Buffer.concat([Buffer.of(VERSION), encode(answer)]);
}

/** An object becomes an ordered map, since SolrJ casts every part of a response to a NamedList. */
function encode(value: unknown): Buffer {
  if (typeof value === 'boolean') return Buffer.of(value ? TAGS.true : TAGS.false);
  if (typeof value === 'number') return encodeNumber(value);
  if (typeof value === 'string')
    return Buffer.concat([tagWithSize(TAGS.text, Buffer.byteLength(value)), Buffer.from(value)]);
  if (typeof value !== 'object' || value === null) return Buffer.of(TAGS.null);
  if (Array.isArray(value))
    return Buffer.concat([tagWithSize(TAGS.list, value.length), ...value.map((each) => encode(each))]);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return Buffer.concat([tagWithSize(TAGS.orderedMap, members.length), ...members.flat().map(encode)]);
}

function encodeNumber(value: number): Buffer {
  const tag = (value | 0) === value ? TAGS.int : Number.isSafeInteger(value) ? TAGS.long : TAGS.double;
  const bytes = Buffer.alloc(tag === TAGS.int ? 5 : 9, tag);
  if (tag === TAGS.int) bytes.writeInt32BE(value, 1);
  else if (tag === TAGS.long) bytes.writeBigInt64BE(BigInt(value), 1);
  else bytes.writeDoubleBE(value, 1);
  return bytes;
}

function tagWithSize(tag: number, size: number): Buffer {
  if (size < LARGE) return Buffer.of(tag | size);
  const bytes = [tag | LARGE];
  let rest = size - LARGE;
  for (; rest > 0x7f; rest >>>= 7) bytes.push((rest & 0x7f) | 0x80);
  return Buffer.from([...bytes, rest]);
}
