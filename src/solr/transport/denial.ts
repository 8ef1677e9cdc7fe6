import type { SolrLogin } from './credentials.ts';
import type { SolrRequest } from './form.ts';

/** Why a node and the daemon would not deal with each other. */
export interface Denial {
  readonly node: string;
  /** One sentence for the cause and one for the remedy. Names neither the node nor a secret. */
  readonly words: string;
}

const READING_ACTIONS = /^(CLUSTERSTATUS|LIST|LISTALIASES|OVERSEERSTATUS|REQUESTSTATUS|DELETESTATUS)$/i;

export const actionOf = ({ params }: SolrRequest) => [params.action ?? []].flat()[0] ?? '';

/** The predefined permission in Solr 9 that governs a request. */
export function permissionFor(request: SolrRequest): string {
  const [first, second] = request.path;
  if (first !== 'admin') {
    if (second === 'update') return 'update';
    return request.path.at(-1) === 'file' ? 'config-read' : 'read';
  }
  if (second === 'collections') return `collection-admin-${READING_ACTIONS.test(actionOf(request)) ? 'read' : 'edit'}`;
  if (second === 'cores') return 'core-admin-edit';
  return second === 'metrics' ? 'metrics-read' : 'config-read';
}

export function explainStatus(status: number, request: SolrRequest, login: SolrLogin | undefined): string | undefined {
  if (status !== 401 && status !== 403) return undefined;
  if (!login) return `Solr asks for a login (HTTP ${status}). Set solrUsername and solrPassword, or solrTokenFile.`;
  if (status === 401) return `Solr refuses the daemon's login (HTTP 401). ${login.advice()}`;
  return `Solr denies the daemon a permission (HTTP 403). Give its role ${permissionFor(request)} in security.json.`;
}

/** By the code that Node gives a failed handshake. The first match counts. */
const TLS_FAILURES: readonly (readonly [RegExp, cause: string, remedy: string])[] = [
  [/ALTNAME_INVALID/, "Solr's certificate is for another host", 'It must name the host in the node name.'],
  [
    /ALERT_.*(CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE)/,
    "Solr refuses the daemon's side of the TLS handshake",
    'Check solrCertFile and solrKeyFile.',
  ],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)/, "Solr's certificate is not valid now", 'Renew it, or correct the clock.'],
  [
    /^CERT_|SELF_SIGNED|^UNABLE_TO_(VERIFY|GET_ISSUER)|^INVALID_(CA|PURPOSE)/,
    "Solr's certificate is not trusted",
    'Set solrCaFile to the authority that signed it.',
  ],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/, 'Solr does not speak TLS', 'Check solrUrlScheme.'],
];

/** Under TLS 1.3 a client certificate is judged after the handshake, and its refusal can look like any hang-up. */
export const HANG_UP = {
  codes: new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']),
  words:
    'Solr closes TLS connections without an answer, as it does to an unknown client. Check solrCertFile and solrKeyFile.',
};

export function explainTlsFailure(code: string): string | undefined {
  const failure = TLS_FAILURES.find(([codes]) => codes.test(code));
  return failure && `${failure[1]} (${code}). ${failure[2]}`;
}
