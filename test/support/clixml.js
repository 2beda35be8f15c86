// Writes CLIXML as Export-Clixml does, from plain values.
import { PERMIT } from './claim-rules.js';

const RESOURCES = 'Microsoft.IdentityServer.Management.Resources';

const escaped = (text) =>
  text
    .replace(
      /_(?=x)|[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu,
      (unit) => `_x${unit.charCodeAt(0).toString(16).padStart(4, '0')}_`,
    )
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** An element that is written as it stands. `N` is replaced by the property's name. */
export const raw = (markup) => ({ markup });

export const typed = (type, properties, holder = 'Props') => ({ type, properties, holder });

export const enumValue = (name, number) =>
  raw(
    `<Obj N><TN><T>An.Enum</T><T>System.Enum</T></TN><ToString>${name}</ToString><I32>${number}</I32></Obj>`,
  );

export const certificate = (base64) =>
  typed('System.Security.Cryptography.X509Certificates.X509Certificate2', {
    RawData: raw(`<BA N>${base64}</BA>`),
  });

export function element(value, name) {
  const named = name === undefined ? '' : ` N="${escaped(name)}"`;
  const tagged = (tag, content) => `<${tag}${named}>${content}</${tag}>`;
  if (value === null) return `<Nil${named} />`;
  if (typeof value === 'string') return tagged('S', escaped(value));
  if (typeof value !== 'object') return tagged(typeof value === 'number' ? 'I32' : 'B', value);
  if (value.markup) return value.markup.replace(/ N(?=[ >/])/, () => named);
  if (Array.isArray(value)) return tagged('Obj', `<LST>${value.map((item) => element(item)).join('')}</LST>`);
  if (value instanceof Map) {
    const entries = [...value].map(
      ([key, each]) => `<En>${element(key, 'Key')}${element(each, 'Value')}</En>`,
    );
    return tagged('Obj', `<DCT>${entries.join('')}</DCT>`);
  }
  const { type, properties, holder } = value;
  const members = Object.entries(properties).map(([key, each]) =>
    each === undefined ? '' : element(each, key),
  );
  return tagged(
    'Obj',
    `<TN><T>${type}</T><T>System.Object</T></TN><${holder}>${members.join('\n')}</${holder}>`,
  );
}

export const clixml = (...values) =>
  `<Objs Version="1.1.0.1" xmlns="http://schemas.microsoft.com/powershell/2004/04">\n${values.map((value) => element(value)).join('\n')}</Objs>`;

export const PASS_ALL = 'c:[] => issue(claim = c);';

/** A property that is undefined is left out. */
export const relyingPartyTrust = (properties) =>
  typed(`${RESOURCES}.RelyingPartyTrust`, {
    Name: 'HR',
    Identifier: ['https://hr.example/'],
    Enabled: true,
    TokenLifetime: 0,
    NotBeforeSkew: 0,
    EncryptClaims: true,
    EncryptionCertificate: null,
    EncryptionCertificateRevocationCheck: enumValue('None', 0),
    SignatureAlgorithm: 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256',
    SamlEndpoints: [],
    IssuanceAuthorizationRules: `=> ${PERMIT}`,
    IssuanceTransformRules: PASS_ALL,
    AdditionalAuthenticationRules: '',
    AccessControlPolicyName: null,
    ...properties,
  });

export const claimsProviderTrust = (properties) =>
  typed(`${RESOURCES}.ClaimsProviderTrust`, {
    Name: 'Contoso',
    Identifier: 'http://sts.contoso.example/trust',
    Enabled: true,
    IsLocal: false,
    TokenSigningCertificates: [],
    AcceptanceTransformRules: PASS_ALL,
    ...properties,
  });
