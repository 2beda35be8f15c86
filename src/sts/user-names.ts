import { OperatorError } from '../base/operator-error.js';
import { foldName, quote } from '../base/text.js';
import { findAccount, type Account } from '../membership/directory.js';
import { partnerPrefixOf, partnerSubjectOf, qualifiedName, type UserRef } from '../membership/principal.js';
import type { Sql } from '../store/database.js';
import { spellingsOf } from '../store/endings.js';
import { findTokenHolder } from '../store/tokens.js';
import { listUserCertificates } from '../store/user-certificates.js';
import type { Sts } from './scope.js';

export interface NamedUser {
  readonly subject: string;
  readonly name: string;
}

/** Each spelling of a partner's user has a subject of its own, and an operator means them all. */
export function subjectsOf(sql: Sql, { subject }: NamedUser): Promise<string[]> {
  const prefix = partnerPrefixOf(subject);
  return prefix ? spellingsOf(sql, prefix, subject) : Promise.resolve([subject]);
}

const accountIfAny = (sts: Sts, name: string): Promise<Account | undefined> =>
  findAccount(sts.membership.directory, name.trim());

function known<User>(user: User | undefined, name: string): User {
  if (!user) throw new OperatorError(`There is no user ${quote(name)}. See "trustmint user list".`);
  return user;
}

/** The user that an operator means, in whichever provider. */
export async function accountNamed(sts: Sts, name: string): Promise<Account> {
  return known(await accountIfAny(sts, name), name);
}

/** The same, or `PARTNER\subject` for a partner's user, or one who has left their provider and still has tokens. */
export async function userNamed(sts: Sts, given: string): Promise<NamedUser> {
  const name = given.trim();
  const partner = (await sts.registry()).partners.find((each) =>
    name.toLowerCase().startsWith(`${each.name}\\`),
  );
  if (!partner)
    return known((await accountIfAny(sts, name)) ?? (await findTokenHolder(sts.database, name)), name);
  const login = name.slice(partner.name.length + 1);
  return { subject: partnerSubjectOf(partner.name, login), name: qualifiedName(partner.name, login) };
}

/** A user of any provider, or one who has left theirs and still has certificates. */
export async function certificateHolderNamed(sts: Sts, name: string): Promise<UserRef> {
  const isNamed = ({ provider, login }: UserRef): boolean =>
    foldName(qualifiedName(provider, login)) === foldName(name.trim());
  return known(
    (await accountIfAny(sts, name)) ?? (await listUserCertificates(sts.database)).find(isNamed),
    name,
  );
}
