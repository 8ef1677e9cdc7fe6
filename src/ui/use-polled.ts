import { useEffect, useState } from 'preact/hooks';
import type { z } from 'zod';
import { read, type ApiError } from './api.ts';

export interface Polled<Reply> {
  /** The last answer, which outlasts a failure. */
  readonly data?: Reply;
  readonly receivedAt?: number;
  readonly error?: ApiError;
}

const CHANGED = 'solr-autoscaler:changed';

/** Has every poll ask again now. */
export function refreshAll(): void {
  dispatchEvent(new Event(CHANGED));
}

/** Asks again `pauseMs` after each answer, while the page is visible. */
export function usePolled<Reply>(schema: z.ZodType<Reply>, path: string, pauseMs: number): Polled<Reply> {
  const [state, setState] = useState<Polled<Reply>>({});
  useEffect(() => {
    let timer: number | undefined;
    let latest = 0;
    async function ask() {
      clearTimeout(timer);
      const mine = ++latest;
      const news = await read(schema, 'GET', path).then(
        (data) => ({ data, receivedAt: Date.now(), error: undefined }),
        (error: ApiError) => ({ error }),
      );
      if (mine !== latest) return;
      setState((before) => ({ ...before, ...news }));
      if (!document.hidden) timer = window.setTimeout(again, pauseMs);
    }
    const again = () => void ask();
    const ended = new AbortController();
    for (const event of [CHANGED, 'visibilitychange']) addEventListener(event, again, { signal: ended.signal });
    again();
    return () => {
      latest++;
      clearTimeout(timer);
      ended.abort();
    };
  }, [path, pauseMs]);
  return state;
}
