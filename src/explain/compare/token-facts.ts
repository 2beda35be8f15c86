// What a token says, without what differs in every token. Nothing is verified, and nothing refused that can be read.
import { OperatorError } from '../../base/errors/operator-error.js';
import { formatDuration, parseSchemaDateTime, SECOND } from '../../base/time.js';
import { ADFS_TYPES } from '../../claims/claim-types.js';
import { NAME_ID_FORMATS } from '../../claims/name-id.js';
import { thumbprintOf } from '../../keys/certificate.js';
import type { NameId } from '../../tokens/assertion.js';
import { groupClaims } from '../../tokens/claim.js';
import type { FormatName } from '../../tokens/formats.js';
import { SAML2 } from '../../tokens/saml/namespaces.js';
import { claimsOf, statementsOf } from '../../tokens/saml/statements.js';
import { attribute, subtree, textOf, type XmlElement } from '../../xml/tree.js';
import { named } from '../reply.js';
import { certificateIn } from '../sha1.js';

export const TRANSIENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient';
const UNSPECIFIED_NAME_FORMAT = 'urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified';

export interface AttributeFacts {
  readonly values: readonly string[];
  /** Each of these joins what the Attributes of one type say. */
  readonly nameFormat: string | undefined;
  readonly friendlyName: string | undefined;
  readonly originalIssuer: string | undefined;
}

export interface TokenFacts {
  readonly format: FormatName;
  readonly nameId: NameId | undefined;
  readonly attributes: ReadonlyMap<string, AttributeFacts>;
  readonly audiences: readonly string[];
  readonly isHolderOfKey: boolean;
  readonly envelope: Readonly<Record<string, string | undefined>>;
}

export const joined = (texts: readonly (string | undefined)[]): string | undefined =>
  [...new Set(texts.filter((text) => text))].sort().join(', ') || undefined;

export function factsOf(assertion: XmlElement): TokenFacts {
  // Advice may hold other assertions, and a confirmation or a value may hold another NameID.
  const parts = subtree(
    assertion,
    ({ local }) =>
      !['Advice', 'Evidence', 'SubjectConfirmation', 'AttributeValue', 'ProxyRestriction'].includes(local),
  );
  const all = (...names: string[]): XmlElement[] => parts.filter(({ local }) => names.includes(local));
  const texts = (name: string): string[] => all(name).map((part) => textOf(part).trim());
  const [hidden] = all('EncryptedID', 'EncryptedAttribute', 'BaseID');
  if (hidden)
    throw new OperatorError(`The token holds an element ${hidden.local}, whose content cannot be compared.`);

  const isSaml2 = assertion.uri === SAML2;
  const attributes = attributesOf(assertion, isSaml2);
  const methods = [
    ...texts('AuthnContextClassRef'),
    ...statementsOf(assertion, 'AuthenticationStatement').map((part) =>
      attribute(part, 'AuthenticationMethod'),
    ),
    ...(attributes.get(ADFS_TYPES.authenticationMethod)?.values ?? []),
  ];
  attributes.delete(ADFS_TYPES.authenticationMethod);
  attributes.delete(ADFS_TYPES.authenticationInstant);
  const [conditions] = all('Conditions');
  const issuedAt = attribute(assertion, 'IssueInstant');
  const signature = named(assertion, 'Signature') ?? named(assertion.parent, 'Signature');
  const certificate = signature && certificateIn(signature);
  return {
    format: isSaml2 ? 'saml2' : 'saml11',
    nameId: onlyNameId(all('NameID', 'NameIdentifier')),
    attributes,
    audiences: texts('Audience'),
    isHolderOfKey: all('SubjectConfirmation').some((part) =>
      [attribute(part, 'Method'), ...part.children.map(textOf)].some((text) =>
        text?.includes('holder-of-key'),
      ),
    ),
    envelope: {
      issuer: isSaml2 ? texts('Issuer')[0] : attribute(assertion, 'Issuer')?.trim(),
      audience: joined(texts('Audience')),
      lifetime: between(issuedAt, attribute(conditions, 'NotOnOrAfter')),
      backdate: between(attribute(conditions, 'NotBefore') ?? issuedAt, issuedAt),
      'authentication method': joined(methods),
      'signing certificate': certificate && `SHA-1 ${thumbprintOf(certificate, 'sha1')}`,
      'signature algorithm': attribute(named(named(signature, 'SignedInfo'), 'SignatureMethod'), 'Algorithm'),
    },
  };
}

/** In whole seconds, because AD FS reads its clock anew for each time. */
function between(from = '', to = ''): string | undefined {
  const [start, end] = [parseSchemaDateTime(from), parseSchemaDateTime(to)];
  const seconds = start && end ? Math.round((end.getTime() - start.getTime()) / SECOND) : 0;
  return seconds > 0 ? formatDuration(seconds * SECOND) : undefined;
}

/** SAML 1.1 repeats it in each statement. */
function onlyNameId(elements: readonly XmlElement[]): NameId | undefined {
  const nameIds = elements.map((element) => ({
    value: textOf(element),
    format: attribute(element, 'Format')?.trim() || NAME_ID_FORMATS.unspecified,
    nameQualifier: attribute(element, 'NameQualifier') || undefined,
    spNameQualifier: attribute(element, 'SPNameQualifier') || undefined,
    spProvidedId: attribute(element, 'SPProvidedID') || undefined,
  }));
  if (new Set(nameIds.map((nameId) => JSON.stringify(nameId))).size > 1)
    throw new OperatorError('The statements of the token are about different subjects.');
  return nameIds[0];
}

function attributesOf(assertion: XmlElement, isSaml2: boolean): Map<string, AttributeFacts> {
  const elements = new Map<string, XmlElement[]>();
  const claims = claimsOf(assertion, (element) => {
    const names = isSaml2 ? ['Name'] : ['AttributeNamespace', 'AttributeName'];
    const type = names.flatMap((name) => attribute(element, name) || []).join('/');
    elements.set(type, [...(elements.get(type) ?? []), element]);
    return [type];
  });
  return new Map(
    Array.from(groupClaims(claims), ([type, values]) => {
      // .NET has written OriginalIssuer in two namespaces.
      const said = (name: string, otherwise?: string): string | undefined =>
        joined(
          (elements.get(type) ?? []).map(
            ({ attributes }) => attributes.find(({ local }) => local === name)?.value.trim() ?? otherwise,
          ),
        );
      const nameFormat = isSaml2 ? said('NameFormat', UNSPECIFIED_NAME_FORMAT) : undefined;
      return [
        type,
        { values, nameFormat, friendlyName: said('FriendlyName'), originalIssuer: said('OriginalIssuer') },
      ];
    }),
  );
}
