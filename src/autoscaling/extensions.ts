import type { ActionType } from '../actions/action.ts';
import { didYouMean } from '../lib/did-you-mean.ts';
import type { JsonObject } from '../lib/json.ts';
import type { ListenerType } from '../listeners/listener.ts';
import type { PlacementRules } from '../placement/rules.ts';

const SOLR_PACKAGE = /^(solr\.|org\.apache\.solr\.cloud\.autoscaling\.)/;

/** The classes that the settings file adds. The API only ever looks names up here, and so cannot load code. */
export interface Extensions {
  readonly actions: readonly ActionType[];
  readonly listeners: readonly ListenerType[];
  readonly placementPlugins?: PlacementRules['customPlugins'];
}

export const NO_EXTENSIONS: Extensions = { actions: [], listeners: [] };

interface Class {
  readonly className: string;
}

/** For GET, so that a client such as `import` can tell which classes it may use. */
export function presentExtensions({ actions, listeners }: Extensions): JsonObject {
  if (actions.length + listeners.length === 0) return {};
  const names = (classes: readonly Class[]) => classes.map(({ className }) => className);
  return { extensions: { actions: names(actions), listeners: names(listeners) } };
}

/** A built-in class goes by its short or its full name, and an extension by exactly its own. */
export function findClass<Type extends Class>(
  written: string,
  builtIn: readonly Type[],
  added: readonly Type[],
): Type | undefined {
  const name = written.trim();
  return (
    builtIn.find(({ className }) => className === name.replace(SOLR_PACKAGE, '')) ??
    added.find(({ className }) => className === name)
  );
}

/** The rest of a sentence that starts with an unknown class's name. */
export function whyUnknown(written: string, builtIn: readonly Class[], added: readonly Class[]): string {
  const ours = builtIn.map(({ className }) => `solr.${className}`);
  const theirs = added.map(({ className }) => className);
  const advice = didYouMean(written, theirs) || didYouMean(`solr.${written.slice(written.lastIndexOf('.') + 1)}`, ours);
  const howTo =
    "To use a class of your own, map it to a module under 'extensions' in the settings file: see docs/extensions.md.";
  return `is not one of ${[...ours, ...theirs].join(', ')}.${advice} ${howTo}`;
}
