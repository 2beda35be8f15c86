import { X509Certificate } from 'node:crypto';
import { OperatorError } from '../../base/errors/operator-error.js';
import { printable } from '../../base/text/text.js';
import { thumbprintOf } from '../../keys/certificate.js';
import { partnerSubjectOf } from '../../membership/principal.js';
import { change, type Admin } from '../../store/change.js';
import { endContextsOfPartner } from '../../store/revocation/endings.js';
import {
  findRefresh,
  recordFailure,
  recordNewKeys,
  recordSameKeys,
  type RefreshRow,
} from '../../store/tables/partner-refreshes.js';
import { requireSameIssuer, type MetadataSource } from './source.js';

export interface Refresher extends Admin {
  /** Throws an OperatorError unless the document is current, and has a key that can be trusted. */
  readonly fetchMetadata: (
    source: MetadataSource,
    stopping?: AbortSignal,
  ) => Promise<{ readonly issuer: string; readonly usable: readonly X509Certificate[] }>;
}

export type RefreshResult =
  /** A fetch is overtaken by an operator's change, by a later fetch, or by the server's stop. */
  | { readonly outcome: 'unchanged' | 'overtaken' }
  | { readonly outcome: 'changed'; readonly added: string[]; readonly removed: string[] }
  | { readonly outcome: 'failed'; readonly error: string };

/** Undoes a change that has turned out to be none, and so its revision. */
class NothingToChange extends Error {}

/** `fetch` is what `beginFetch` gave. Only the partner's certificates can change. */
export async function refreshPartner(
  admin: Refresher,
  fetch: RefreshRow,
  stopping?: AbortSignal,
): Promise<RefreshResult> {
  const { database, clock } = admin;
  let certificates: string[];
  try {
    const { issuer, usable } = await admin.fetchMetadata(fetch, stopping);
    requireSameIssuer(fetch.url, issuer, fetch.issuer);
    certificates = usable.map(({ raw }) => raw.toString('base64'));
  } catch (failure) {
    if (stopping?.aborted) return { outcome: 'overtaken' };
    if (!(failure instanceof OperatorError)) throw failure;
    const error = printable(failure.message);
    const counts = await recordFailure(database, fetch, clock(), error);
    return counts ? { outcome: 'failed', error } : { outcome: 'overtaken' };
  }
  if (await recordSameKeys(database, fetch, clock(), certificates)) return { outcome: 'unchanged' };
  try {
    return await replaceKeys(admin, fetch, certificates);
  } catch (error) {
    if (!(error instanceof NothingToChange)) throw error;
    // An earlier fetch may have stored these very keys meanwhile.
    const isSame = await recordSameKeys(database, fetch, clock(), certificates);
    return { outcome: isSame ? 'unchanged' : 'overtaken' };
  }
}

const thumbprintsOnlyIn = (these: readonly string[], others: readonly string[]): string[] =>
  these
    .filter((der) => !others.includes(der))
    .map((der) => thumbprintOf(new X509Certificate(Buffer.from(der, 'base64'))));

function replaceKeys(
  admin: Admin,
  fetch: RefreshRow,
  certificates: readonly string[],
): Promise<RefreshResult> {
  const { name, url } = fetch;
  return change(admin, async (at) => {
    const before = await findRefresh(at.sql, name);
    if (!before || !(await recordNewKeys(at.sql, fetch, at.now, certificates))) throw new NothingToChange();
    const added = thumbprintsOnlyIn(certificates, before.certificates);
    const removed = thumbprintsOnlyIn(before.certificates, certificates);
    // A context does not record which key its token had, and the key may have been withdrawn as stolen.
    if (removed[0]) await endContextsOfPartner(at, name, partnerSubjectOf(name, ''));
    await at.audit('issuer.refresh', { detail: JSON.stringify({ name, metadataUrl: url, added, removed }) });
    return { outcome: 'changed', added, removed };
  });
}
