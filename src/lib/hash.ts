const FNV_OFFSET = 0x811c9dc5;

/** FNV-1a, as a signed 32-bit number. Stored states hold these, so the values must not change. */
export function hashOf(text: string, seed = FNV_OFFSET): number {
  let hash = seed;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash;
}
