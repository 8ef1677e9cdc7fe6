import type { Cluster } from '../../cluster/cluster.ts';
import { silentNodes } from '../../cluster/live-nodes.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import type { ConfigStore } from '../../engine/config-store.ts';
import { attributesNeeded } from '../../placement/compile.ts';
import { describeViolation, findViolations } from '../../placement/policy/violations.ts';
import type { PlacementRules } from '../../placement/rules.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Clock } from '../../ports/runtime.ts';
import type { Overview, Violations } from '../../responses/overview.ts';
import type { RiskKind } from '../../responses/risks.ts';
import type { Status } from '../../responses/status.ts';
import type { RiskWatch } from '../../risks/watch.ts';
import { headlineOf } from './headline.ts';
import { layoutOf, zonesOf, type LayoutFilter, type Zones } from './layout.ts';

const MOST_VIOLATIONS_LISTED = 50;
/** However many pages are open, judging the rules takes at most a twentieth of the daemon's time. */
const REST_PER_WORK = 19;
const MOST_RISKS_LISTED = 20;
const RISKS_WAIT_MS = 200;
/** The top line cannot say that all is well before the risks are known. */
const FIRST_RISKS_WAIT_MS = 5000;
/** Status has these among its problems, nodes and violations, and sooner. */
const SHOWN_ELSEWHERE: readonly RiskKind[] = [
  'leaderless',
  'replicasDiffer',
  'unprotected',
  'lostNode',
  'ruleBroken',
  'metricsUnread',
];
const ZONES_EVERY_MS = 30_000;

export interface OverviewSources {
  readonly status: () => Status;
  readonly picture: () => Picture;
  readonly configStore: Pick<ConfigStore, 'current'>;
  readonly risks: Pick<RiskWatch, 'latest' | 'whyNone'>;
  readonly clock: Clock;
}

export function violationsOf(cluster: Cluster, rules: PlacementRules): Violations {
  const all = findViolations(cluster, rules);
  return { count: all.length, texts: all.slice(0, MOST_VIOLATIONS_LISTED).map(describeViolation) };
}

/** Everything that the dashboard shows live, from memory. */
export class Overviews {
  /** A lost node has no readings, and is still shown in its zone. */
  private zones: Zones = new Map();
  private judged: { violations: Violations; at: number; restMs: number } | undefined;

  constructor(private readonly sources: OverviewSources) {}

  async current(filter: LayoutFilter): Promise<Overview> {
    const findings = (await this.sources.risks.latest(RISKS_WAIT_MS, FIRST_RISKS_WAIT_MS))?.findings.filter(
      ({ kind }) => !SHOWN_ELSEWHERE.includes(kind),
    );
    const { clock, configStore } = this.sources;
    const [status, picture, current] = [this.sources.status(), this.sources.picture(), configStore.current()];
    const rules = current.ready ? current.config.placement : undefined;
    const cluster = picture.ready ? picture.cluster : undefined;
    const violations = cluster && rules ? this.violations(cluster, rules) : { count: 0, texts: [] };
    const layout = cluster ? layoutOf(cluster, this.zonesIn(cluster, rules), filter) : null;
    return {
      now: clock.now(),
      headline: headlineOf(status, violations.count, cluster ? silentNodes(cluster).length : 0, findings),
      risks: findings && {
        count: findings.length,
        findings: findings
          .slice(0, MOST_RISKS_LISTED)
          .map((each) => ({ ...each, subjects: each.subjects.slice(0, MOST_RISKS_LISTED) })),
      },
      status,
      violations,
      layout,
    };
  }

  /** A page is often first opened after a node was lost, so zones are noted while nobody looks. Ends with `signal`. */
  async followZones(signal: AbortSignal): Promise<void> {
    const { clock, picture, configStore } = this.sources;
    for (await clock.sleep(ZONES_EVERY_MS, signal); !signal.aborted; await clock.sleep(ZONES_EVERY_MS, signal)) {
      const [seen, current] = [picture(), configStore.current()];
      if (seen.ready && current.ready) this.zonesIn(seen.cluster, current.config.placement);
    }
  }

  knownZones(): Zones {
    return this.zones;
  }

  /** Only ever by the stored rules: a trial may name an attribute that others must not see. */
  private zonesIn(cluster: Cluster, rules: PlacementRules | undefined): Zones {
    const remembered = [...this.zones].filter(([node]) => replicaCounts(cluster).has(node));
    const inRules = rules ? attributesNeeded(cluster, rules) : new Set<string>();
    return (this.zones = new Map([...remembered, ...zonesOf(cluster, inRules)]));
  }

  private violations(cluster: Cluster, rules: PlacementRules): Violations {
    const { clock } = this.sources;
    const at = clock.now();
    if (!this.judged || Math.abs(at - this.judged.at) >= this.judged.restMs)
      this.judged = { violations: violationsOf(cluster, rules), at, restMs: REST_PER_WORK * (clock.now() - at) };
    return this.judged.violations;
  }
}
