import { DSIG } from '../../xml/algorithms.js';
import { attribute, child, childrenNamed, textOf, type XmlElement } from '../../xml/tree.js';
import { unsupported, type AssertionIdentity, type AssertionVariants } from '../assertion.js';
import { conditionsOf } from '../saml/conditions.js';
import { variantsOf, type SubjectConfirmation } from '../saml/confirmations.js';
import { SAML11 } from '../saml/namespaces.js';
import { integerAttribute, issueInstantOf, required, requireLayout } from '../saml/reading.js';
import { claimsOf, earliestOf, requireOnlyPermits, statementsOf } from '../saml/statements.js';

const SHIBBOLETH_URI_NAMES = 'urn:mace:shibboleth:1.0:attributeNamespace:uri';

const UNSPECIFIED_FORMAT = 'urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified';

export function identifySaml11(assertion: XmlElement): AssertionIdentity {
  requireLayout(
    assertion,
    /^(Conditions )?(Advice )?((Subject|Attribute|Authentication|AuthorizationDecision)?Statement( |$))+(ds:Signature)?$/,
  );
  return {
    format: 'saml11',
    id: required(attribute(assertion, 'AssertionID') || undefined, 'AssertionID'),
    issuer: required(attribute(assertion, 'Issuer'), 'Issuer').trim(),
  };
}

/** Also reads SAML 1.0, which has the same namespace and parts. */
export function readSaml11(
  assertion: XmlElement,
  { format, id, issuer }: AssertionIdentity,
): AssertionVariants {
  const version = ['MajorVersion', 'MinorVersion']
    .map((name) => required(integerAttribute(assertion, name), name))
    .join('.');
  if (version !== '1.1' && version !== '1.0')
    throw unsupported(`MajorVersion and MinorVersion are ${version}, not 1.1 or 1.0.`);
  requireOnlyPermits(assertion, 'AuthorizationDecisionStatement');

  const subjects = subjectsOf(assertion);
  const token = {
    format,
    id,
    issuer,
    subject: onlyNameOf(subjects),
    subjectFormat: attribute(child(subjects[0], SAML11, 'NameIdentifier'), 'Format')?.trim(),
    conditions: conditionsOf(assertion),
    authenticatedAt:
      earliestOf(assertion, 'AuthenticationStatement', 'AuthenticationInstant') ?? issueInstantOf(assertion),
    claims: claimsOf(assertion, claimTypesOf),
  };
  return variantsOf(token, 'urn:oasis:names:tc:SAML:1.0:cm:', commonConfirmations(subjects));
}

/** .NET joins the two parts. Shibboleth, WSO2 and CXF may put the whole type in the name, which we never do. */
function claimTypesOf(samlAttribute: XmlElement): string[] {
  const namespace = required(attribute(samlAttribute, 'AttributeNamespace'), 'AttributeNamespace').trim();
  const name = required(attribute(samlAttribute, 'AttributeName'), 'AttributeName');
  if (!namespace) return [name];
  const joined = `${namespace}/${name}`;
  if (namespace === SHIBBOLETH_URI_NAMES || /^[a-z][\w+.-]*:.*\//i.test(name)) return [joined, name];
  return [joined];
}

/** Each statement has a Subject of its own. Only those of the statements that we read count. */
function subjectsOf(assertion: XmlElement): XmlElement[] {
  const statements = statementsOf(assertion, 'AttributeStatement', 'AuthenticationStatement');
  if (statements[0])
    return statements.map((statement) => required(child(statement, SAML11, 'Subject'), 'Subject'));
  const other = assertion.children.find(({ local }) => local.endsWith('Statement'));
  throw unsupported(
    `The token needs an AuthenticationStatement or an AttributeStatement beside its ${other?.local ?? ''}.`,
  );
}

function onlyNameOf(subjects: readonly XmlElement[]): string {
  const names = subjects.map((subject) => child(subject, SAML11, 'NameIdentifier'));
  const comparable = (name: XmlElement | undefined): string =>
    JSON.stringify([
      name && textOf(name),
      attribute(name, 'NameQualifier') ?? '',
      attribute(name, 'Format')?.trim() ?? UNSPECIFIED_FORMAT,
    ]);
  if (new Set(names.map(comparable)).size > 1)
    throw unsupported('The statements of the token differ in the NameIdentifier of their Subject.');
  return names[0] ? textOf(names[0]) : '';
}

/** The methods that every SubjectConfirmation allows. The key is the first one's, as each may encrypt it anew. */
function commonConfirmations(subjects: readonly XmlElement[]): SubjectConfirmation[] {
  const confirmations = subjects.flatMap((subject) => child(subject, SAML11, 'SubjectConfirmation') ?? []);
  const allowed = confirmations.map(methodsOf);
  const methods = [...(allowed[0] ?? [])].filter((method) => allowed.every((own) => own.has(method)));
  if (confirmations[0] && methods.length === 0)
    throw unsupported('The statements of the token have no ConfirmationMethod in common.');
  const keyInfo = child(confirmations[0], DSIG, 'KeyInfo');
  return methods.map((method) => ({ method, keyInfos: keyInfo ? [keyInfo] : [] }));
}

function methodsOf(confirmation: XmlElement): Set<string> {
  const methods = childrenNamed(confirmation, SAML11, 'ConfirmationMethod');
  required(methods[0], 'ConfirmationMethod');
  return new Set(methods.map((method) => textOf(method).trim()));
}
