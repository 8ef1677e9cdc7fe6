import { describe, expect, it } from 'vitest';
import { Lock } from '../../../src/lib/lock.ts';

function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}

describe('the lock', () => {
  it('runs work in the order it came, and lets work with another key pass', async () => {
    const [lock, slow] = [new Lock(), gate()];
    const done: string[] = [];
    const first = lock.run(() => slow.opened.then(() => done.push('books 1')), 'books');
    const second = lock.run(async () => done.push('books 2'), 'books');
    await lock.run(async () => done.push('films'), 'films');
    expect(done).toEqual(['films']);

    slow.open();
    await Promise.all([first, second]);
    expect(done).toEqual(['films', 'books 1', 'books 2']);
  });

  it('hands a failure to its caller, and goes on with the next', async () => {
    const lock = new Lock();
    const [failed, next] = [lock.run(() => Promise.reject(new Error('refused'))), lock.run(async () => 'done')];
    await expect(failed).rejects.toThrow('refused');
    await expect(next).resolves.toBe('done');
  });
});
