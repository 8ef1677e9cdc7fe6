import type { Collection, Replica } from '../../cluster/cluster.ts';
import type { Entry } from '../entry.ts';
import type { Observation } from '../observation.ts';
import type { ExtraParams } from '../operation.ts';
import { wait, withCaveat, type Step } from '../step.ts';

// Safety rule 2: a move keeps the replica's properties.

const PREFIX = 'property.';
const MOST_ATTEMPTS = 3;
/** The Overseer needs a moment to write a property. */
const AWAIT_PROPERTIES_FOR_MS = 3000;

function propertiesIn(record: Readonly<Record<string, unknown>> = {}): ExtraParams {
  return Object.entries(record).flatMap(([key, value]) =>
    key.startsWith(PREFIX) ? [[key, String(value)] as const] : [],
  );
}

/** The `property.*` that the collection was created with. Before Solr 9.4, a new core gets them only if its add repeats them. */
export function corePropertiesOf({ stateProperties }: Collection): ExtraParams {
  // These name one core or its folder, and would make two cores share it.
  return propertiesIn(stateProperties).filter(
    ([key]) => !/^property\.(name|dataDir|ulogDir|instanceDir|coreNodeName)$/.test(key),
  );
}

/** Gives the copy what ADDREPLICAPROP gave its source, such as `preferredLeader`. Undefined once it has that. */
export function carryProperties(entry: Entry, source: Replica, copy: Replica, { now }: Observation): Step | undefined {
  const properties = propertiesIn(source.properties).filter(([key]) => copy.properties?.[key] === undefined);
  if (properties.length === 0) return undefined;
  const names = properties.map(([key]) => key.slice(PREFIX.length)).join(', ');
  const note = `giving the new replica the property ${names}`;
  const { attempt = 0, at = -Infinity } = entry.propertiesSent ?? {};
  if (now - at < AWAIT_PROPERTIES_FOR_MS) return wait(note);
  if (attempt >= MOST_ATTEMPTS) return withCaveat(entry, `Solr did not give the new replica the property ${names}`);
  const propertiesSent = { attempt: attempt + 1, at: now };
  return { kind: 'setProperties', entry: { ...entry, propertiesSent }, note, replica: copy, properties };
}
