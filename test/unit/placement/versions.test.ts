import { describe, expect, it } from 'vitest';
import { evacuate, finish } from '../../../src/placement/planner.ts';
import { planRequest } from '../../../src/placement/planning-input.ts';
import { NO_RULES } from '../../../src/placement/rules.ts';
import { buildCluster } from '../../support/clusters.ts';

/** Drains the follower of a shard. `idle` is the emptiest node, and `busy` holds another collection. */
function drain(versions: { leader?: string; idle?: string; busy?: string }) {
  const built = buildCluster({
    nodes: ['leader', 'follower', ...['idle', 'busy'].filter((name) => name in versions)],
    collections: { books: { shards: { s1: ['leader*', 'follower'] } }, films: { shards: { s1: ['busy*'] } } },
  });
  const readings = new Map(
    Object.entries(versions).map(([node, solrVersion]) => [node, { takenAt: 0, cores: new Map(), solrVersion }]),
  );
  const request = planRequest({ cluster: { ...built, readings }, rules: NO_RULES, inFlight: [] });
  const { changes, unplaced } = finish(evacuate(request, ['follower']));
  return changes.find((change) => change.action === 'MOVEREPLICA')?.targetNode ?? unplaced[0]?.message;
}

describe('in mid-upgrade', () => {
  it.each([
    [{ leader: '10.0.0', idle: '9.10.1', busy: '10.0.0' }, 'busy'],
    [{ leader: '9.10.1', idle: '9.4.0', busy: '9.10.0' }, 'busy'],
    [{ leader: '9.10.1', idle: '9.4.0' }, 'idle'],
    [{ leader: '9.10.1', idle: '9.10.0', busy: '9.10.1' }, 'idle'],
    [{ leader: '9.10.1', idle: '10.0.0', busy: '9.10.1' }, 'idle'],
    [{ leader: '9.10.1', idle: '9.10.1', busy: '10.0.0' }, 'idle'],
    [{ leader: '10.0.0', idle: undefined, busy: '9.10.1' }, 'idle'],
    [{ leader: undefined, idle: '9.10.1', busy: '10.0.0' }, 'idle'],
  ])('with %j, the copy goes to %s', (versions, target) => {
    expect(drain(versions)).toBe(target);
  });

  it('no copy goes to an earlier major version, even when no other node is left', () => {
    expect(drain({ leader: '10.0.0', idle: '9.10.1' })).toMatch(/1 node runs an older Solr.*finish the upgrade/s);
  });
});
