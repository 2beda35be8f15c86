import type { X509Certificate } from 'node:crypto';
import { OperatorError } from '../base/operator-error.js';
import { quote } from '../base/text.js';
import { thumbprintOf } from '../keys/certificate.js';
import type { Change } from '../store/change.js';
import { endContextsOfUser } from '../store/endings.js';
import {
  deleteUserCertificates,
  insertUserCertificate,
  listUserCertificates,
  type CertificateUse,
  type UserCertificateRow,
} from '../store/user-certificates.js';
import { qualifiedName, type UserRef } from './principal.js';

/** Certificates are pinned by their thumbprints. No chain is built, so no authority can vouch for a user. */
export interface UserCertificates {
  readonly userByThumbprint: ReadonlyMap<string, UserRef>;
  /** A user who is listed here must show one of these over TLS. */
  readonly tlsBySubject: ReadonlyMap<string, readonly string[]>;
}

/** A list that is given replaces the user's certificates for that use. */
export type CertificateEdits = Partial<Record<CertificateUse, readonly X509Certificate[] | undefined>>;

export function indexUserCertificates(rows: readonly UserCertificateRow[]): UserCertificates {
  const userByThumbprint = new Map<string, UserRef>();
  const tlsBySubject = new Map<string, string[]>();
  for (const row of rows) {
    if (row.use === 'login') userByThumbprint.set(row.thumbprint, row);
    else tlsBySubject.set(row.subject, [...(tlsBySubject.get(row.subject) ?? []), row.thumbprint]);
  }
  return { userByThumbprint, tlsBySubject };
}

export async function setUserCertificates(at: Change, user: UserRef, edits: CertificateEdits): Promise<void> {
  const { sql, audit } = at;
  for (const use of ['login', 'tls'] as const) {
    const thumbprints = edits[use]?.map((certificate) => thumbprintOf(certificate));
    if (!thumbprints) continue;
    await deleteUserCertificates(sql, user.subject, [use]);
    await endContextsOfUser(at, user.subject);
    const { userByThumbprint } = indexUserCertificates(await listUserCertificates(sql));
    for (const thumbprint of thumbprints) {
      const owner = use === 'login' && userByThumbprint.get(thumbprint);
      if (owner)
        throw new OperatorError(
          `That certificate already logs in ${quote(qualifiedName(owner.provider, owner.login))}.`,
        );
      await insertUserCertificate(sql, { ...user, use, thumbprint });
    }
    const detail = `${use}: ${thumbprints.join(', ') || 'none'}`;
    await audit('user.certificates', { user: qualifiedName(user.provider, user.login), detail });
  }
}
