import { destination, pino, stdTimeFunctions, type DestinationStream, type Logger, type LoggerOptions } from 'pino';
import { PinoPretty } from 'pino-pretty';
import { SETTINGS, type Settings } from '../../settings/schema.ts';

// eslint-disable-next-line no-control-regex -- these are what is being looked for
const CONTROL_CHARACTERS = /[\u0000-\u0009\u000b-\u001f\u007f-\u009f]/g;

/** Hiding a shorter secret, such as `solr`, would garble every line and so give it away. */
const SHORTEST_HIDDEN = 8;
const MOST_CAUSES = 4;

export function createLog(settings: Settings, output: DestinationStream = destination({ sync: true })): Logger {
  const { logLevel, logFormat } = settings;
  const hide = secretHider(settings);
  const options: LoggerOptions = {
    level: logLevel,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
    serializers: { err: (error: unknown) => describeError(error, hide) },
    hooks: {
      logMethod(parts, write) {
        write.apply(this, parts.map((part) => (typeof part === 'string' ? hide(part) : part)) as typeof parts);
      },
    },
  };
  const readable = logFormat === 'pretty' || (logFormat === 'auto' && process.stdout.isTTY);
  if (!readable) return pino(options, output);
  return pino(options, PinoPretty({ sync: true, hideObject: true, translateTime: 'SYS:HH:MM:ss', messageFormat }));
}

function secretHider(settings: Settings): (text: string) => string {
  const secrets = SETTINGS.filter(({ kind }) => kind === 'secret')
    .map(({ name }) => settings[name])
    .filter((value): value is string => typeof value === 'string' && value.length >= SHORTEST_HIDDEN)
    .sort((a, b) => b.length - a.length);
  return (text) => secrets.reduce((rest, secret) => rest.replaceAll(secret, '[hidden]'), text);
}

/** pino would copy every property, and libraries hang requests, headers and URLs on their errors. */
function describeError(error: unknown, hide: (text: string) => string, depth = 0): object {
  const clean = (text: string) => hide(text).replace(/\b(https?:\/\/)(?:[^\s/]*@)?([^\s/?#]*)\S*/gi, '$1$2');
  if (!(error instanceof Error)) return { message: typeof error === 'string' ? clean(error) : 'not an Error' };
  return {
    type: error.constructor.name,
    message: clean(error.message),
    code: 'code' in error && typeof error.code === 'string' ? clean(error.code) : undefined,
    stack: clean(error.stack ?? ''),
    cause: error.cause !== undefined && depth < MOST_CAUSES ? describeError(error.cause, hide, depth + 1) : undefined,
  };
}

/** A name can hold anything, and must neither steer the terminal nor pass for a log line of its own. */
function messageFormat({ msg, operationId, eventId }: Record<string, unknown>): string {
  const words = String(msg)
    .replace(CONTROL_CHARACTERS, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replaceAll('\n', '\n    ');
  if (typeof operationId === 'string') return `${words}  [operation ${operationId}]`;
  return typeof eventId === 'string' ? `${words}  [event ${eventId}]` : words;
}
