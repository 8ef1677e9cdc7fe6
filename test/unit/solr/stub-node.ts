import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type RequestListener, type ServerResponse } from 'node:http';
import { createServer as createTlsServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import type { Picture } from '../../../src/ports/cluster-source.ts';
import { SolrHttp, type SolrHttpOptions } from '../../../src/solr/transport/http.ts';

export interface Received {
  readonly path: string;
  readonly params: URLSearchParams;
  readonly headers: IncomingHttpHeaders;
}

export type Behaviour = (response: ServerResponse, request: Received) => void;

export const hangs: Behaviour = () => {};
export const hangsUp: Behaviour = (response) => void response.destroy();

export function answers(body: object | string, status = 200): Behaviour {
  return (response) => response.writeHead(status).end(typeof body === 'string' ? body : JSON.stringify(body));
}

/** A server on loopback that stands in for a Solr node until the test ends. */
export async function stubNode(behaviour: Behaviour, tls?: ServerOptions) {
  const listener: RequestListener = async (request, response) => {
    const received = {
      path: request.url ?? '',
      params: new URLSearchParams(await text(request)),
      headers: request.headers,
    };
    node.received.push(received);
    node.behaviour(response, received);
  };
  const server = tls ? createTlsServer(tls, listener) : createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const stop = () => void server.close().closeAllConnections();
  const node = { address, name: `${address}_solr`, received: [] as Received[], behaviour, stop };
  onTestFinished(stop);
  return node;
}

export function httpFor(picture: () => Picture, options: Partial<SolrHttpOptions> = {}): SolrHttp {
  const http = new SolrHttp({ requestTimeoutMs: 30_000, picture, ...options });
  onTestFinished(() => http.close());
  return http;
}
