// What the readers of both SAML versions share.
import { quote } from '../base/text.js';
import { earliest, parseInstant } from '../base/time.js';
import { DSIG } from '../xml/algorithms.js';
import { canonicalXml } from '../xml/serialize.js';
import { attribute, childrenNamed, is, textOf, type XmlElement } from '../xml/tree.js';
import { InvalidToken, type Confirmation } from './assertion.js';
import type { Claim } from './claim.js';

export function malformed(detail: string): InvalidToken {
  return new InvalidToken('malformed', detail);
}

/** Matches the names of the children, so that nothing can hide in a place where no reader looks. */
export function requireLayout(parent: XmlElement, layout: RegExp): void {
  const names = parent.children.map((part) =>
    is(part, DSIG, 'Signature')
      ? 'ds:Signature'
      : part.uri === parent.uri
        ? part.local
        : `foreign:${part.local}`,
  );
  if (layout.test(names.join(' '))) return;
  throw malformed(
    `${parent.local} has a part that is missing, unknown or out of place: ${quote(names.join(', '))}.`,
  );
}

export function required<T>(value: T | undefined, name: string): T {
  if (value === undefined || value === '') throw malformed(`The token has no ${name}.`);
  return value;
}

export function timeAttribute(element: XmlElement | undefined, name: string): Date | undefined {
  const text = attribute(element, name);
  const time = text === undefined ? undefined : parseInstant(text);
  if (text !== undefined && !time) throw malformed(`${name} is ${quote(text)}, which is not a time.`);
  return time;
}

/** Of the statements with this name, the earliest time in the attribute. */
export function earliestOf(assertion: XmlElement, statement: string, name: string): Date | undefined {
  const [first, ...others] = childrenNamed(assertion, assertion.uri, statement).flatMap(
    (part) => timeAttribute(part, name) ?? [],
  );
  return first && earliest(first, ...others);
}

export const issueInstantOf = (assertion: XmlElement): Date =>
  required(timeAttribute(assertion, 'IssueInstant'), 'IssueInstant');

export function confirmationOf(
  method: string | undefined,
  prefix: string,
  keyInfo: XmlElement | undefined,
): Confirmation {
  if (method === `${prefix}bearer` && !keyInfo) return 'bearer';
  if (method === `${prefix}holder-of-key` && keyInfo) return 'holder-of-key';
  throw malformed(`The confirmation ${quote(method ?? '')} is neither bearer nor holder-of-key with a key.`);
}

export function audienceRestrictionsOf(conditions: XmlElement): string[][] {
  return conditions.children.map((restriction) =>
    childrenNamed(restriction, conditions.uri, 'Audience').map((audience) => textOf(audience).trim()),
  );
}

export function claimsOf(assertion: XmlElement, typeOf: (attribute: XmlElement) => string): Claim[] {
  const claims: Claim[] = [];
  for (const statement of childrenNamed(assertion, assertion.uri, 'AttributeStatement')) {
    for (const samlAttribute of childrenNamed(statement, assertion.uri, 'Attribute')) {
      const type = typeOf(samlAttribute);
      for (const value of childrenNamed(samlAttribute, assertion.uri, 'AttributeValue')) {
        const markup = value.children.map((part) => canonicalXml(part).markup).join('');
        claims.push({ type, value: markup || textOf(value) });
      }
    }
  }
  return claims;
}
