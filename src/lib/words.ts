/** `1 replica`, `2 replicas`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** `a`, `a and b`, `a, b, c and 4 more`. */
export function listed(names: readonly string[], most = 5): string {
  const parts = names.length > most ? [...names.slice(0, most), `${names.length - most} more`] : names;
  return parts.length < 2 ? parts.join('') : `${parts.slice(0, -1).join(', ')} and ${parts.at(-1)}`;
}

/** `45 s`, `3 min`, `2.5 h`. */
export function spoken(durationMs: number): string {
  const seconds = Math.max(0, Math.round(durationMs / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return `${Number((seconds / 3600).toFixed(1))} h`;
}

const UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

/** `512 B`, `1.5 GB`, in powers of 1,024. */
export function inBytes(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${UNITS[power]}`;
}

/** With one full stop at its end, so that another sentence can follow. */
export function sentence(text: string): string {
  return text.endsWith('.') ? text : `${text}.`;
}

/** The log line for a failure that is retried. */
export function tryingAgain(cause: string): string {
  return `${sentence(cause)} Trying again`;
}

/** The first lines, and then `And 4 more.` */
export function firstLines(lines: readonly string[], most: number): readonly string[] {
  return lines.length > most ? [...lines.slice(0, most), `And ${lines.length - most} more.`] : lines;
}

/** At most so many characters, and `...` for the rest. */
export function cutShort(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most)}...` : text;
}

/** A caller's value for the log: bare if it is a plain name, else in quotes and cut short. */
export function asLogged(text: string): string {
  return /^[\w.:-]{1,200}$/.test(text) ? text : JSON.stringify(text.slice(0, 200));
}

export function shellQuoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}
