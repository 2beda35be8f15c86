import type { Attributes } from '../../xml/write.js';
import type { AttributeDetails, DetailedClaim } from '../claim.js';

export interface SamlAttribute extends AttributeDetails {
  readonly type: string;
  readonly values: string[];
}

/** Claims of one type share an Attribute, unless their details differ. */
export function attributesFor(claims: readonly DetailedClaim[]): SamlAttribute[] {
  const attributes = new Map<string, SamlAttribute>();
  for (const { type, value, details } of claims) {
    const key = details ? `${type}\n${JSON.stringify(details)}` : type;
    const attribute = attributes.get(key);
    if (attribute) attribute.values.push(value);
    else attributes.set(key, { type, values: [value], ...details });
  }
  return [...attributes.values()];
}

/** As .NET writes it. In canonical order the declaration comes first, and the attribute last. */
export function withOriginalIssuer(attributes: Attributes, originalIssuer: string | undefined): Attributes {
  if (originalIssuer === undefined) return attributes;
  return {
    'xmlns:a': 'http://schemas.xmlsoap.org/ws/2009/09/identity/claims',
    ...attributes,
    'a:OriginalIssuer': originalIssuer,
  };
}
