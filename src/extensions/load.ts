import { pathToFileURL } from 'node:url';
import type { ActionType } from '../actions/action.ts';
import { InvalidInput, messageOf } from '../lib/errors.ts';
import type { ListenerType } from '../listeners/listener.ts';
import type { CustomPlugin } from '../placement/plugins/custom.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import { asActionType, asListenerType, asPlugin } from './adapters.ts';
import type { Extension, SnitchExtension } from './types.ts';

/** A module of each kind must have one of these. */
const FUNCTIONS = new Map([
  ['action', ['run']],
  ['listener', ['notify']],
  ['snitch', ['tags']],
  ['placement', ['accepts', 'surcharge']],
]);

/** Imports the modules that the settings file names, by class name. This is the only place where code is loaded. */
export async function loadExtensions(files: Readonly<Record<string, string>>, ports: { clock: Clock; log: Log }) {
  const actions: ActionType[] = [];
  const listeners: ListenerType[] = [];
  const snitches = new Map<string, SnitchExtension>();
  const placementPlugins = new Map<string, CustomPlugin>();
  for (const [className, file] of Object.entries(files)) {
    const extension = await importExtension(className, file);
    if (extension.kind === 'action') actions.push(asActionType(className, extension, ports.clock));
    if (extension.kind === 'listener') listeners.push(asListenerType(className, extension));
    if (extension.kind === 'snitch') snitches.set(className, extension);
    if (extension.kind === 'placement') placementPlugins.set(className, asPlugin(className, extension, ports.log));
    ports.log.info({ extension: className }, `Loaded the ${extension.kind} extension ${className} from ${file}`);
  }
  return { actions, listeners, snitches, placementPlugins };
}

async function importExtension(className: string, file: string): Promise<Extension> {
  const refusal = (cause: string) => new InvalidInput(`The extension ${className} (${file}) ${cause}.`);
  const module = (await import(pathToFileURL(file).href).catch((error: unknown) => {
    throw refusal(`cannot be loaded: ${messageOf(error)}`);
  })) as { default?: Record<string, unknown> | null };
  const exported = module.default;
  const functions = FUNCTIONS.get(String(exported?.kind));
  if (!exported || !functions)
    throw refusal(`needs a default export whose kind is one of ${[...FUNCTIONS.keys()].join(', ')}`);
  if (!functions.some((name) => typeof exported[name] === 'function'))
    throw refusal(`has no function ${functions.join(' or ')}`);
  return exported as unknown as Extension;
}
