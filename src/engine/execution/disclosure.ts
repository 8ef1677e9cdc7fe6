import { isPlanned, type AnyOperation, type Operation } from '../../operations/operation.ts';

/** The operation as logs and status show it. A core's properties may hold passwords, so only the journal has them. */
export function disclosed(operation: Operation): Operation {
  if ('addParams' in operation) return { ...operation, addParams: undefined };
  return 'splitParams' in operation ? { ...operation, splitParams: undefined } : operation;
}

export function disclosedAny(operation: AnyOperation): AnyOperation {
  return isPlanned(operation) ? disclosed(operation) : { ...operation, params: [] };
}
