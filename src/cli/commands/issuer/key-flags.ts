// The flags that say what a partner is called and which keys it signs with.
import { readNamedFile } from '../../../base/files/durable-files.js';
import { readCertificates } from '../../../keys/files/certificate-files.js';
import type { PartnerEdits } from '../../../registry/manage-partners.js';
import { metadataUrlOf, requireSameIssuer } from '../../../registry/partner-metadata/source.js';
import type { RefreshRow } from '../../../store/tables/partner-refreshes.js';
import { fetchPartnerMetadata } from '../../../wstrust/metadata/federation-fetch.js';
import { readPartnerMetadata } from '../../../wstrust/metadata/federation-reader.js';
import type { Cli } from '../../session.js';
import { UsageError } from '../../terminal/input.js';
import { metadataWarnings } from '../../warnings/partner.js';
import { certificatesFrom } from '../certificate-flags.js';

export interface KeyFlags {
  readonly metadata?: string;
  readonly ca?: string;
  readonly issuer?: string;
  readonly cert?: string[];
}

/** A scheme of one letter is a drive of Windows. */
export const isUrl = (text = ''): boolean => /^\s*[a-z][a-z\d+.-]+:\/\//i.test(text);

/** `followed` is the source that the partner has so far. Keys that are given in any other way end its use. */
export async function keysFrom(
  cli: Cli,
  { metadata, ca, issuer, cert }: KeyFlags,
  followed?: RefreshRow,
): Promise<PartnerEdits> {
  const place = metadata ?? (ca === undefined ? undefined : followed?.url);
  if (place !== undefined && isUrl(place)) {
    const source = { url: metadataUrlOf(place).href, ca: await authoritiesFrom(ca, followed?.ca ?? null) };
    const read = await fetchPartnerMetadata(source, await cli.dependencies());
    if (metadata === undefined && followed) requireSameIssuer(source.url, read.issuer, followed.issuer);
    cli.warn(...metadataWarnings(read, source.url, cli.terminal.clock()));
    return { issuer: read.issuer, certificates: read.usable, source };
  }
  if (ca !== undefined) throw new UsageError('--ca is for a partner with a URL. Give the URL to --metadata.');
  if (place === undefined) {
    const certificates = await certificatesFrom(cert, 'rsa', { cli, use: 'signing', several: true });
    return { issuer, certificates, source: (issuer ?? cert) === undefined ? undefined : null };
  }
  const advice = 'A browser may have saved its own view of it, or a login page.';
  const read = readPartnerMetadata(await readNamedFile(place), place, advice);
  cli.warn(...metadataWarnings(read, place, cli.terminal.clock()));
  return { issuer: read.issuer, certificates: read.usable, source: null };
}

async function authoritiesFrom(path: string | undefined, stored: string | null): Promise<string | null> {
  if (path === undefined) return stored;
  return path === 'none' ? null : readCertificates(await readNamedFile(path), path).join('');
}
