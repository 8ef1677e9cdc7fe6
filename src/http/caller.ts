import type { FastifyRequest } from 'fastify';
import type { ZodType } from 'zod';

/** Write implies read. */
export type Access = 'none' | 'read' | 'write';

declare module 'fastify' {
  interface FastifySchema {
    /** One line, for the OpenAPI description. */
    summary?: string;
    /** The response with status 200. Without one it is plain text or a file. */
    success?: ZodType;
    /** The body that the handler parses from its bytes, as JSON Schema. Fastify does not check it. */
    requestBody?: { readonly required: boolean; readonly schema: () => object };
  }
  interface FastifyContextConfig {
    /** By default GET and HEAD read, and any other method writes. A function is asked again once the body is read. */
    access?: 'open' | 'read' | 'write' | ((request: FastifyRequest) => 'read' | 'write');
  }
}

export interface Caller {
  /** A Basic user's name, or which token it was. Undefined without credentials. */
  readonly name?: string;
  readonly access: Access;
}

const callers = new WeakMap<FastifyRequest, Caller>();

export function setCaller(request: FastifyRequest, caller: Caller): void {
  callers.set(request, caller);
}

/** What the caller may do. A request that the guard has not seen may do nothing. */
export function accessOf(request: FastifyRequest): Access {
  return callers.get(request)?.access ?? 'none';
}

/** Who made the request, for the log and for records. */
export function callerOf(request: FastifyRequest): string {
  const name = callers.get(request)?.name;
  return name === undefined ? request.ip : `${name} at ${request.ip}`;
}
