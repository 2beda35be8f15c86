import { OperatorError } from '../base/operator-error.js';
import { quote } from '../base/text.js';
import type { Claim } from '../tokens/claim.js';
import { characterUnfitForXml } from '../xml/write.js';
import { claimTypeOf } from './claim-types.js';

/** .NET reads this claim as the party that acts for the subject, so only delegation may write it. */
const ACTOR_TYPE = /^http:\/\/schemas\.xmlsoap\.org\/ws\/2009\/09\/identity\/claims\/actor$/i;

/** Line ends become LF: clients that parse a token and write it out again would lose a CR, and the signature. */
export function storableText(text: string, what: string): string {
  const unfit = characterUnfitForXml(text);
  if (unfit) throw new OperatorError(`${what} holds the character ${unfit}, which XML cannot carry.`);
  return text.replace(/\r\n?/g, '\n');
}

/** Expands a short name such as `email`. */
export function storableClaimType(nameOrUri: string): string {
  const type = claimTypeOf(storableText(nameOrUri.trim(), 'A claim type'));
  if (!/^[^\s\p{Cc}]{1,512}$/u.test(type)) {
    throw new OperatorError(`The claim type ${quote(type)} must be a URI or a short name, without spaces.`);
  }
  if (ACTOR_TYPE.test(type)) throw new OperatorError('The actor claim is written by delegation alone.');
  return type;
}

export function storableClaim({ type, value }: Claim): Claim {
  return { type: storableClaimType(type), value: storableText(value, `The value of ${quote(type)}`) };
}

export function storableRole(role: string): string {
  if (role.trim() === '') throw new OperatorError('A role must not be blank.');
  return storableText(role, `The role ${quote(role)}`);
}
