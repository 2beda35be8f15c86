import type { X509Certificate } from 'node:crypto';
import { OperatorError } from '../../base/errors/operator-error.js';
import { Refusal } from '../../base/errors/refusal.js';
import { quote } from '../../base/text/text.js';
import { earliest, parseInstant, parseSchemaDateTime } from '../../base/time.js';
import { certificateFromBase64, distinct, requireStrongRsa, weaknessOf } from '../../keys/certificate.js';
import { leavesOf } from '../../keys/chain.js';
import { DSIG, XSI } from '../../xml/algorithms.js';
import { decodeXml, parseXml } from '../../xml/parse.js';
import { attribute, childrenNamed, is, subtree, textOf, type XmlElement } from '../../xml/tree.js';
import { SAML_METADATA } from './federation-names.js';

export interface IssuerMetadata {
  readonly issuer: string;
  readonly certificates: readonly X509Certificate[];
}

export interface MetadataDocument extends IssuerMetadata {
  /** The earliest that the entity, one of its roles or a group around it states. */
  readonly validUntil: Date | undefined;
  /** How many entities that are no token service were left aside. */
  readonly otherEntities: number;
  /** Whether its WS-Trust and SAML roles list different keys. */
  readonly rolesDiffer: boolean;
}

const OTHER_DOCUMENTS: Readonly<Record<string, string>> = {
  html: 'a web page',
  definitions: 'a WSDL',
  Metadata: 'a MEX reply',
  Envelope: 'a SOAP message',
};

/** A signature by a key in the same document would prove nothing, so trust rests on where it came from. */
export function readFederationMetadata(bytes: Buffer, source: string): MetadataDocument {
  const root = parseXml(decodeXml(bytes));
  const entities = subtree(root).filter((part) => is(part, SAML_METADATA, 'EntityDescriptor'));
  const entity = onlyTokenService(root, entities, source);
  const issuer = attribute(entity, 'entityID')?.trim();
  if (!issuer) throw new OperatorError(`${source} must hold exactly one EntityDescriptor with an entityID.`);

  const roles = issuingRolesOf(entity);
  const byRole = roles.map((role) => signingCertificatesOf(role, source));
  const certificates = distinct(byRole.flat());
  if (!certificates[0]) {
    const cause = roles.flatMap(keysOf)[0] ? 'Its keys are all marked use="encryption".' : 'It lists no key.';
    throw new OperatorError(`${source} has no signing certificate of a token service. ${cause}`);
  }
  const groups = subtree(root).filter(
    (part) => is(part, SAML_METADATA, 'EntitiesDescriptor') && subtree(part).includes(entity),
  );
  const [end, ...ends] = [...groups, entity, ...roles].flatMap((part) => {
    const text = attribute(part, 'validUntil')?.trim() ?? '';
    return parseSchemaDateTime(text) ?? parseInstant(text) ?? [];
  });
  return {
    issuer,
    certificates,
    validUntil: end && earliest(end, ...ends),
    otherEntities: entities.length - 1,
    rolesDiffer: byRole.some((listed) => listed[0] && distinct(listed).length < certificates.length),
  };
}

export interface PartnerMetadata extends MetadataDocument {
  /** Those of its certificates that are strong enough to be trusted. There is at least one. */
  readonly usable: readonly X509Certificate[];
}

/** `advice` is for bytes that are not XML. */
export function readPartnerMetadata(bytes: Buffer, source: string, advice: string): PartnerMetadata {
  try {
    const metadata = readFederationMetadata(bytes, source);
    const usable = metadata.certificates.filter((certificate) => !weaknessOf(certificate));
    if (!usable[0]) for (const certificate of metadata.certificates) requireStrongRsa(certificate, source);
    return { ...metadata, usable };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new OperatorError(`${source} is not federation metadata. ${error.problem} ${advice}`);
  }
}

function onlyTokenService(root: XmlElement, entities: readonly XmlElement[], source: string): XmlElement {
  const services = entities.filter((entity) => issuingRolesOf(entity)[0]);
  if (services[0] && !services[1]) return services[0];
  const rule = `${source} must hold exactly one EntityDescriptor of a token service`;
  if (services[1]) {
    const names = services.slice(0, 5).map((entity) => quote(attribute(entity, 'entityID') ?? ''));
    throw new OperatorError(`${rule}, and holds ${services.length}, such as ${names.join(', ')}.`);
  }
  if (entities[0]) {
    throw new OperatorError(
      `${source} has no signing certificate of a token service: it describes a relying party, which "rp add" registers.`,
    );
  }
  const found = Object.hasOwn(OTHER_DOCUMENTS, root.local) ? OTHER_DOCUMENTS[root.local] : undefined;
  throw new OperatorError(`${rule}, and is ${found ?? `a document of the kind ${quote(root.local)}`}.`);
}

function issuingRolesOf(entity: XmlElement): XmlElement[] {
  return entity.children.filter(
    (role) =>
      is(role, SAML_METADATA, 'IDPSSODescriptor') ||
      attribute(role, 'type', XSI)?.trim().endsWith('SecurityTokenServiceType'),
  );
}

const keysOf = (role: XmlElement): readonly XmlElement[] =>
  childrenNamed(role, SAML_METADATA, 'KeyDescriptor');

function signingCertificatesOf(role: XmlElement, source: string): X509Certificate[] {
  return keysOf(role)
    .filter((key) => attribute(key, 'use')?.trim().toLowerCase() !== 'encryption')
    .flatMap((key) => {
      const found = subtree(key)
        .filter((part) => is(part, DSIG, 'X509Certificate'))
        .map((part) => certificateFromBase64(textOf(part)));
      // XML Signature, section 4.5.4, lets X509Data hold a chain in any order.
      if (found[0] && found.every((each) => each !== undefined)) return leavesOf(distinct(found));
      throw new OperatorError(
        `${source} has a signing key without a certificate, or with one that cannot be read.`,
      );
    });
}
