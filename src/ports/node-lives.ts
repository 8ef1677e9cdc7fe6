/** What ZooKeeper knows of the nodes beyond the picture. Each call reads past every cache. */
export interface NodeLives {
  /** Differs each time that the node joins, however briefly it was away. Undefined while it is not live. */
  sessionOf(node: string): Promise<string | undefined>;
  /** Undefined while none is elected. */
  overseer(): Promise<string | undefined>;
}
