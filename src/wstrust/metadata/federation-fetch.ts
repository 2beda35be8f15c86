// Fetches the URL that an operator gave, and nothing that the document names.
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { codeOf, messageOf, OperatorError } from '../../base/errors/operator-error.js';
import { quote } from '../../base/text/text.js';
import { formatDuration, type Clock } from '../../base/time.js';
import { metadataUrlOf, type MetadataSource } from '../../registry/partner-metadata/source.js';
import type { Settings } from '../../settings/schema.js';
import { XML_LIMITS } from '../../xml/parse.js';
import { readPartnerMetadata, type PartnerMetadata } from './federation-reader.js';

const MAX_REDIRECTS = 3;
const REDIRECTS = [301, 302, 303, 307, 308];

export async function fetchPartnerMetadata(
  source: MetadataSource,
  { settings, clock }: { readonly settings: Settings; readonly clock: Clock },
  stopping?: AbortSignal,
): Promise<PartnerMetadata> {
  const url = metadataUrlOf(source.url);
  const { timeout } = settings.partnerMetadata;
  const limit = new AbortController();
  const abort = (): void => limit.abort();
  const timer = setTimeout(abort, timeout);
  stopping?.addEventListener('abort', abort);
  if (stopping?.aborted) abort();

  const bytes = await download(url, source.ca, limit.signal)
    .catch((error: unknown) => {
      const cause = limit.signal.aborted
        ? `It gave no whole answer in ${formatDuration(timeout)}.`
        : describeFailure(error, source);
      throw new OperatorError(`Cannot fetch ${url.href}. ${cause}`);
    })
    .finally(() => {
      clearTimeout(timer);
      stopping?.removeEventListener('abort', abort);
    });
  const metadata = readPartnerMetadata(bytes, url.href, 'The server may have sent a login or error page.');
  if (metadata.validUntil && metadata.validUntil <= clock())
    throw new OperatorError(
      `${url.href} expired at ${metadata.validUntil.toISOString()} (validUntil), so its keys may be old.`,
    );
  return metadata;
}

async function download(first: URL, ca: string | null, signal: AbortSignal): Promise<Buffer> {
  for (let url = first, redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await open(url, ca, signal);
    try {
      const { location } = response.headers;
      if (!REDIRECTS.includes(response.statusCode ?? 0) || !location) return await bodyOf(response);
      url = redirectFrom(url, location);
    } finally {
      response.destroy();
    }
  }
  throw new OperatorError(`It redirects more than ${MAX_REDIRECTS} times.`);
}

function open(url: URL, ca: string | null, signal: AbortSignal): Promise<IncomingMessage> {
  const options = {
    signal,
    agent: false,
    // Whatever NODE_TLS_REJECT_UNAUTHORIZED says.
    rejectUnauthorized: true,
    // An enterprise's issuing CA is often all that an operator is handed.
    ...(ca !== null && { ca, allowPartialTrustChain: true }),
    headers: { accept: '*/*', 'accept-encoding': 'identity', 'user-agent': 'trustmint' },
  };
  return new Promise((resolve, reject) => get(url, options, resolve).on('error', reject));
}

function redirectFrom(url: URL, location: string): URL {
  if (!URL.canParse(location, url.href)) throw new OperatorError('It redirects to something that is no URL.');
  const next = new URL(location, url);
  if (next.origin === url.origin && next.protocol === url.protocol && !next.username && !next.password)
    return next;
  throw new OperatorError(
    `It redirects to ${quote(`${next.protocol}//${next.host}${next.pathname}`)}, and a redirect is followed only over HTTPS ` +
      'to the same host and port, with no credentials. If that is the metadata and no login page, give its URL.',
  );
}

async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const { statusCode = 0, headers } = response;
  if (statusCode !== 200) {
    const advice = [401, 403].includes(statusCode) ? ' The document must be readable without a login.' : '';
    throw new OperatorError(`It answers with HTTP ${statusCode}.${advice}`);
  }
  const coding = headers['content-encoding'] ?? 'identity';
  if (coding.toLowerCase() !== 'identity')
    throw new OperatorError(`It answers in the Content-Encoding ${quote(coding)}, which was not asked for.`);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > XML_LIMITS.bytes)
      throw new OperatorError(`The document is larger than ${XML_LIMITS.bytes} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function describeFailure(error: unknown, { ca }: MetadataSource): string {
  if (error instanceof OperatorError) return error.message;
  const [code, message] = [codeOf(error) ?? '', messageOf(error).trim()];
  if (code === 'ECONNRESET') return 'The connection was closed before the whole answer came.';
  if (code === 'EPROTO')
    return 'The TLS handshake failed. Does that port speak HTTPS, with TLS 1.2 or later?';
  if (!/CERT|^UNABLE_TO_|^INVALID_CA$/.test(code)) return `The connection failed: ${message}.`;
  const untrusted = `Its TLS certificate is not trusted (${message}).`;
  if (/ALTNAME|EXPIRED|NOT_YET_VALID/.test(code)) return untrusted;
  return ca === null
    ? `${untrusted} If it is from a private authority, give that authority's certificate with --ca.`
    : `${untrusted} Only the authority that was given with --ca is trusted for it; give another, or "none".`;
}
