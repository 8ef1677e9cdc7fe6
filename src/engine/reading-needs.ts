import { USUAL_ZONE_ATTRIBUTES } from '../cluster/zones.ts';
import { attributesNeeded } from '../placement/compile.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { ReadingNeeds } from '../triggers/trigger.ts';
import type { ConfigStore } from './config-store.ts';

/** Free disk is not among them, since a copy's target is read again before the copy. */
const VOLATILE = /^(heapUsage$|sysLoadAvg$|metrics:)/;

const USUAL_QUERY_HANDLERS = ['/select', '/query'];

/** What the rules and the triggers need from Solr's metrics, so that one request per node serves them all. */
export function readingNeeds(picture: () => Picture, configStore: ConfigStore, isLoadAskedFor = () => false) {
  function triggerNeeds(): ReadingNeeds[] {
    return (configStore.current().config?.triggers ?? [])
      .filter(({ enabled, resumeAt }) => enabled || resumeAt !== undefined)
      .flatMap(({ type, parameters }) => type.needs?.(parameters) ?? []);
  }
  const ofTriggers = (kind: keyof ReadingNeeds) => triggerNeeds().flatMap((needs) => needs[kind] ?? []);
  function ofRules(): Iterable<string> {
    const [seen, current] = [picture(), configStore.current()];
    return seen.ready && current.ready ? attributesNeeded(seen.cluster, current.config.placement) : [];
  }
  const preferences = () => configStore.current().config?.placement.preferences ?? [];
  const ranksByCpu = () => preferences().some(({ attribute }) => attribute === 'cpu');
  function levelsLoad(): boolean {
    const [first] = preferences();
    const isPreferred = first?.attribute === 'cpu' && first.prefer === 'least';
    return isPreferred || triggerNeeds().some(({ queryHandlers }) => queryHandlers !== undefined);
  }
  return {
    levelsLoad,
    /** The handlers by whose times a node's CPU is shared among its cores. None while nothing needs the load. */
    queryHandlers: (): ReadonlySet<string> =>
      new Set(
        isLoadAskedFor() || ranksByCpu() || levelsLoad()
          ? [...USUAL_QUERY_HANDLERS, ...ofTriggers('queryHandlers')]
          : [],
      ),
    attributes: () => new Set([...USUAL_ZONE_ATTRIBUTES, ...ofRules(), ...ofTriggers('attributes')]),
    isWatched: () => triggerNeeds().length > 0 || ranksByCpu() || [...ofRules()].some((name) => VOLATILE.test(name)),
    coreMetrics: () => new Set(ofTriggers('coreMetrics')),
  };
}
