import { OperatorError } from '../base/operator-error.js';
import { quote } from '../base/text.js';
import { findAccount, type Account } from '../membership/directory.js';
import { partnerSubjectOf, qualifiedName } from '../membership/principal.js';
import type { Sts } from './scope.js';

export interface NamedUser {
  readonly subject: string;
  readonly name: string;
}

/** The user that an operator means, in whichever provider. */
export async function accountNamed(sts: Sts, name: string): Promise<Account> {
  const account = await findAccount(sts.membership.directory, name.trim());
  if (!account) throw new OperatorError(`There is no user ${quote(name)}. See "trustmint user list".`);
  return account;
}

/** The same, or `PARTNER\subject` for a partner's user. */
export async function userNamed(sts: Sts, name: string): Promise<NamedUser> {
  const partner = (await sts.registry()).partners.find((known) =>
    name.toLowerCase().startsWith(`${known.name}\\`),
  );
  if (!partner)
    return accountNamed(sts, name).then((account) => ({ subject: account.subject, name: account.name }));
  const login = name.slice(partner.name.length + 1);
  return { subject: partnerSubjectOf(partner.name, login), name: qualifiedName(partner.name, login) };
}
