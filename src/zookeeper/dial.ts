import type { Socket } from 'node:net';
import { createClient, type Client } from 'node-zookeeper-client';
import { messageOf } from '../lib/errors.ts';
import type { Server } from './connect-string.ts';

/** What lets another connection continue a session. */
export interface SessionTicket {
  readonly id: Buffer;
  readonly password: Buffer;
  /** The last change we saw. A server that has not caught up with it turns us away. */
  readonly zxid: Buffer;
}

export interface DialOptions {
  readonly server: Server;
  readonly chroot: string;
  readonly sessionTimeoutMs: number;
  readonly digestToken?: Buffer;
  readonly ticket?: SessionTicket;
}

/** A library client that lives as long as its one socket. */
export interface Line {
  readonly client: Client;
  /** Aborts, with an Error that says why, when the line is dead. */
  readonly ended: AbortSignal;
  end(cause: Error): void;
  ticket(): SessionTicket;
}

export class SessionExpired extends Error {}

/** The private parts of node-zookeeper-client 1.1.3 that we rely on. No other file touches them. */
interface LibraryInternals {
  socket: Socket;
  zxid: Buffer;
  sessionId: Buffer;
  sessionPassword: Buffer;
  connectTimeoutHandler: NodeJS.Timeout;
  findNextServer(use: (server: Server) => void): void;
  connect(): void;
  onSocketData(data: Buffer): void;
}

/**
 * Opens one socket, with the library's own reconnecting turned off: it carries half-read replies over to the next
 * socket, cannot be stopped while disconnected, and sends all watches again in one packet that a big cluster overflows.
 */
export function dial({ server, chroot, sessionTimeoutMs, digestToken, ticket }: DialOptions): Line {
  // The library cannot parse an IPv6 address, so it is handed the server below.
  const client = createClient(`unused${chroot}`, { sessionTimeout: sessionTimeoutMs });
  const library = (client as Client & { connectionManager: LibraryInternals }).connectionManager;
  const ending = new AbortController();
  const end = (cause: Error) => {
    library.socket.destroy();
    ending.abort(cause);
  };

  if (ticket) Object.assign(library, { sessionId: ticket.id, sessionPassword: ticket.password, zxid: ticket.zxid });
  if (digestToken) client.addAuthInfo('digest', digestToken);
  // The library throws on error codes newer than itself, which would end the process.
  const readReplies = library.onSocketData.bind(library);
  library.onSocketData = (data) => {
    try {
      if (!ending.signal.aborted) readReplies(data);
    } catch (error) {
      end(new Error(`its reply cannot be read: ${messageOf(error)}`));
    }
  };
  library.findNextServer = (use) => use(server);
  client.connect();
  library.connect = () => {};
  clearTimeout(library.connectTimeoutHandler);

  batchWrites(library.socket);
  library.socket.prependListener('error', (error: NodeJS.ErrnoException) =>
    end(new Error(error.code ?? error.message)),
  );
  library.socket.prependListener('close', () => end(new Error('the connection was closed')));
  client.on('expired', () => end(new SessionExpired('the session has expired')));
  client.on('authenticationFailed', () => end(new Error('it does not accept digest logins')));
  return {
    client,
    ended: ending.signal,
    end,
    ticket: () => ({ id: library.sessionId, password: library.sessionPassword, zxid: library.zxid }),
  };
}

/** The library writes each request by itself, and reading a large cluster would take thousands of system calls. */
function batchWrites(socket: Socket): void {
  const write = socket.write.bind(socket);
  socket.write = (packet: Uint8Array | string) => {
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    return write(packet);
  };
}

/** Resolves once the server has granted the session. */
export function handshake(line: Line, deadlineMs: number): Promise<void> {
  const timer = setTimeout(() => line.end(new Error('it does not answer')), deadlineMs);
  return new Promise<void>((resolve, reject) => {
    line.client.once('connected', resolve);
    line.ended.addEventListener('abort', () => reject(line.ended.reason as Error));
  }).finally(() => clearTimeout(timer));
}
