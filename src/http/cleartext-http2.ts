import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer, type Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';

/** How every HTTP/2 connection begins, and no HTTP/1 request. */
const PREFACE = 'PRI ';
const SILENCE_MS = 60_000;

/** SolrJ's default client speaks HTTP/2 without TLS and without asking first. The first bytes tell which server gets a connection. */
export function acceptCleartextHttp2(app: FastifyInstance): void {
  const http2 = createServer((request, response) => {
    request.headers.host ??= request.authority;
    app.routing(request as unknown as IncomingMessage, response as unknown as ServerResponse);
  });
  const sessions = new Set<Http2Session>();
  http2.on('session', (session) => {
    sessions.add(session);
    session.once('close', () => sessions.delete(session)).setTimeout(SILENCE_MS, () => session.close());
  });

  const http1 = app.server.listeners('connection') as ((socket: Socket) => void)[];
  const silent = new Set<Socket>();
  app.server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    const drop = () => void socket.destroy();
    function choose(): void {
      const start = socket.read(PREFACE.length) as Buffer | null;
      if (start === null) return;
      socket.off('readable', choose).off('error', drop).off('end', drop).setTimeout(0, drop).unshift(start);
      silent.delete(socket);
      if (start.toString('latin1') === PREFACE) return void http2.emit('connection', socket);
      for (const listener of http1) listener.call(app.server, socket);
      socket.resume();
    }
    silent.add(socket);
    socket.on('readable', choose).on('error', drop).on('end', drop).setTimeout(SILENCE_MS, drop);
    socket.once('close', () => silent.delete(socket));
  });

  app.addHook('preClose', (done) => {
    for (const socket of silent) socket.destroy();
    for (const session of sessions) session.close();
    done();
  });
}
