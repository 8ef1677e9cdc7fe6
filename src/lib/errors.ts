/** The words of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Input that cannot be accepted. The first message is Solr's own text where it has one, and advice follows it. */
export class InvalidInput extends Error {
  readonly messages: readonly string[];

  constructor(...messages: (string | readonly string[])[]) {
    const said = messages
      .flat()
      .map((message) => message.trim())
      .filter((message) => message !== '');
    super(said.join(' '));
    this.messages = said;
  }
}
