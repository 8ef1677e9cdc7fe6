import { isIPv6, type AddressInfo } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { messageOf } from '../../lib/errors.ts';
import type { Settings } from '../../settings/schema.ts';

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
