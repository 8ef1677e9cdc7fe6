import { isIPv6, type AddressInfo } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { wireDaemon } from '../../daemon/wire.ts';
import { buildApp } from '../../http/app.ts';
import { guardOptions, tlsOptions } from '../../http/guard/options.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Log } from '../../ports/runtime.ts';
import type { Settings } from '../../settings/schema.ts';
import { realPorts } from './ports.ts';

export interface Daemon {
  /** Hands leadership over first, then closes everything. */
  stop(): Promise<void>;
}

/** Resolves once the API listens, without waiting for ZooKeeper or Solr. */
export async function startDaemon(settings: Settings, log: Log): Promise<Daemon> {
  const [guard, https] = [guardOptions(settings), tlsOptions(settings)];
  const ownUrl = () => urlOf(app, https ? 'https' : 'http', settings);
  const { ports, session, watch, election, solrHttp, webhooks } = await realPorts(settings, log, ownUrl);
  const daemon = wireDaemon(settings, ports);
  const app: FastifyInstance = buildApp({ ...daemon.api, guard, https });

  const url = await listen(app, settings);
  log.info({ url, instance: ports.instanceName }, `Listening on ${url}`);
  if (settings.dryRun)
    log.warn({}, 'This is a dry run: plans are logged and kept in the history, and none is carried out');

  for (const part of [session, watch, election]) part.start();
  const running = daemon.start();

  return {
    async stop() {
      await daemon.stop(() => election.resign());
      watch.stop();
      // Requests that still wait are withdrawn in ZooKeeper as the API closes.
      await Promise.all([running, app.close().finally(() => session.close()), solrHttp.close(), webhooks.close()]);
    },
  };
}

export function listen(app: FastifyInstance, { host, port }: Settings): Promise<string> {
  return app.listen({ host, port }).catch((error: unknown) => {
    throw new Error(
      `Cannot listen on ${host} port ${port} (${messageOf(error)}). Choose another with --host or --port.`,
    );
  });
}

/** A URL that works on the daemon's own host, also when it listens on every address or on a port of the system's choice. */
export function urlOf(app: FastifyInstance, scheme: string, { host, port }: Settings): string {
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  const boundPort = (app.server.address() as AddressInfo | null)?.port ?? port;
  return `${scheme}://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${boundPort}`;
}
