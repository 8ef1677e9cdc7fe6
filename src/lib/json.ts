import { z } from 'zod';

export type Json = null | boolean | number | string | readonly Json[] | JsonObject;

export interface JsonObject {
  readonly [key: string]: Json;
}

/** One key of an object with its value. A list of members can repeat a key, as Solr's requests and responses do. */
export type Member = readonly [key: string, value: Json];

export function isJsonArray(value: unknown): value is readonly Json[] {
  return Array.isArray(value);
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A value for a message: a string as it is, anything else as JSON. */
export function shown(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** Passes an object on untouched: zod's own records drop a key named `__proto__`, which is a legal name in Solr. */
export const jsonObject = z.custom<JsonObject>(isJsonObject, 'expected an object');

/** Undefined for text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
