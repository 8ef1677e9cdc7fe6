/** How the daemon proves itself to Solr, and whom it trusts. */
export interface SolrCredentials {
  readonly login?: SolrLogin;
  /** As PEM. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
}

export interface SolrLogin {
  readonly scheme: 'Basic' | 'Bearer';
  /** What follows the scheme in the header, as of now. */
  secret(): string;
  /** What to do when Solr refuses it, as a sentence without the secret. */
  advice(): string;
}
