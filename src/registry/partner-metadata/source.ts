import { OperatorError } from '../../base/errors/operator-error.js';
import { quote } from '../../base/text/text.js';
import { certificatesIn } from '../../keys/certificate.js';
import { change, type Admin } from '../../store/change.js';
import { findRefresh, saveSource } from '../../store/tables/partner-refreshes.js';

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

/** For a partner that an operator has just saved with what was fetched from the source. */
export function adoptSource(admin: Admin, name: string, source: MetadataSource): Promise<void> {
  return change(admin, async ({ sql, now, audit }) => {
    const before = await findRefresh(sql, name);
    await saveSource(sql, name, source, now);
    if (before?.url !== source.url || before.ca === source.ca) return;
    const metadataCa = certificatesIn(Buffer.from(source.ca ?? '')).map((each) => each.fingerprint256);
    await audit('issuer.set', { detail: JSON.stringify({ name, metadataCa }) });
  });
}
