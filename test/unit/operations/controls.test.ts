import { expect, it } from 'vitest';
import { underControls } from '../../../src/operations/controls.ts';
import type { Entry } from '../../../src/operations/entry.ts';
import type { Step } from '../../../src/operations/step.ts';

const operation = {
  action: 'ADDREPLICA',
  collection: 'books',
  shard: 's1',
  type: 'NRT',
  targetNode: 'b',
  reason: '',
} as const;

it.each([
  ['undoing', 'unload'],
  ['deleting', 'wait'],
] as const)('under a pause or the brake, an unload in the phase %s becomes: %s', (phase, kind) => {
  const entry: Entry = { id: '1', collectionId: '1', startedAt: 0, phase, operation };
  const step: Step = { kind: 'unload', entry, note: '', replicas: [] };
  expect(underControls(entry, step, { halted: 'everything is paused', cancelled: undefined }).kind).toBe(kind);
});
