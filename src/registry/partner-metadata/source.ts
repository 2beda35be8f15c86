import type { X509Certificate } from 'node:crypto';
import { OperatorError } from '../../base/errors/operator-error.js';
import { quote } from '../../base/text/text.js';
import { certificatesIn } from '../../keys/certificate.js';
import type { PartnerRow } from '../../store/tables/partners.js';

/** Where a partner's metadata is fetched. */
export interface MetadataSource {
  readonly url: string;
  /** The authorities, in PEM, to trust in the place of the usual ones. */
  readonly ca: string | null;
}

/** The errors never repeat the URL, which may hold a password. */
export function metadataUrlOf(text: string): URL {
  if (!/^https:\/\//i.test(text.trim()))
    throw new OperatorError(
      "A metadata URL must begin with https://, because nothing but TLS proves that the keys are the partner's.",
    );
  if (!URL.canParse(text)) throw new OperatorError('The metadata URL is not a valid URL.');
  const url = new URL(text);
  if (url.username || url.password)
    throw new OperatorError(
      'A metadata URL must hold no user name or password. If the document needs a login, download it and give the file.',
    );
  url.hash = '';
  return url;
}

export function requireSameIssuer(url: string, found: string, known: string): void {
  if (found === known) return;
  throw new OperatorError(
    `${url} describes ${quote(found)}, not ${quote(known)}. If the partner has changed its name, give the URL to "issuer set --metadata".`,
  );
}

export const metadataAuthoritiesOf = ({ metadataCa }: PartnerRow): X509Certificate[] =>
  metadataCa === null ? [] : certificatesIn(Buffer.from(metadataCa));
