/** What every call that changes the provider's size is told. */
export interface Resize {
  /** The order's id, as in the log and the history. */
  readonly id: string;
  /** How many nodes the provider had a moment ago, and how many it is to have. */
  readonly from: number;
  readonly to: number;
}

/**
 * Starts and stops data nodes. A call that rejects may or may not have taken effect, and `count` then tells which.
 * Once `signal` has aborted, a call must do nothing more.
 */
export interface NodeProvider {
  /** The nodes that it runs or is starting, less those that it has been told to stop. */
  count(signal: AbortSignal): Promise<number>;
  /** Resolves once the order is taken, which may be long before the nodes join. */
  start(order: Resize & { readonly zone: string | null }, signal: AbortSignal): Promise<void>;
  stop(order: Resize & { readonly node: string }, signal: AbortSignal): Promise<void>;
  /** For a provider that cannot choose: those of `nodes` that it can stop, in the only order in which it can. */
  readonly stopOrder?: (nodes: readonly string[]) => string[];
}

/** The settings that every kind of provider has. */
export interface ProviderLimits {
  readonly minNodes: number;
  readonly maxNodes: number;
  /** How many nodes may be starting, or being emptied, at once. */
  readonly step?: number | undefined;
  readonly requireApproval: boolean;
  /** How long a node may take to join after its order, or to leave after its stop. */
  readonly joinTimeoutSeconds: number;
  readonly callTimeoutSeconds: number;
}
