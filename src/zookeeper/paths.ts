import type { RecordPath } from '../ports/store.ts';

const ROOT = '/autoscaler';

/** Beside the records, so no record may be named `election`. */
export const ELECTION_FOLDER = `${ROOT}/election`;

/** The UTF-16 code units that ZooKeeper refuses in a path. They include both halves of every astral character. */
// eslint-disable-next-line no-control-regex
const ILLEGAL_IN_NAMES = /[\u0000-\u001f\u007f-\u009f\ud800-\uf8ff\ufff0-\uffff]/;

const NEEDS_ESCAPE = new RegExp(`[%/]|^\\.(?=\\.?$)|${ILLEGAL_IN_NAMES.source}`, 'g');
const EMPTY_NAME = '%';

export function isLegalName(name: string): boolean {
  return !/^\.{0,2}$|\//.test(name) && !ILLEGAL_IN_NAMES.test(name);
}

/** Any text as a legal znode name: what ZooKeeper would refuse becomes `%` and four hexadecimal digits. */
export function escapeName(text: string): string {
  if (text === '') return EMPTY_NAME;
  return text.replace(NEEDS_ESCAPE, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function unescapeName(name: string): string {
  if (name === EMPTY_NAME) return '';
  return name.replace(/%([\da-f]{4})/g, (_escape, digits: string) => String.fromCharCode(parseInt(digits, 16)));
}

export function recordZnode(path: RecordPath): string {
  return [ROOT, ...path.map(escapeName)].join('/');
}
