// Requests written by hand, with the URIs spelled out again, so that tests do not lean on the server's own tables.
export const NS = {
  soap: { 1.1: 'http://schemas.xmlsoap.org/soap/envelope/', 1.2: 'http://www.w3.org/2003/05/soap-envelope' },
  addressing: {
    '1.0': 'http://www.w3.org/2005/08/addressing',
    2004: 'http://schemas.xmlsoap.org/ws/2004/08/addressing',
  },
  trust: {
    13: 'http://docs.oasis-open.org/ws-sx/ws-trust/200512',
    2005: 'http://schemas.xmlsoap.org/ws/2005/02/trust',
  },
  trust14: 'http://docs.oasis-open.org/ws-sx/ws-trust/200802',
  wsse: 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd',
  wsu: 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd',
  policy: 'http://schemas.xmlsoap.org/ws/2004/09/policy',
  identity: 'http://schemas.xmlsoap.org/ws/2005/05/identity',
  saml2: 'urn:oasis:names:tc:SAML:2.0:assertion',
  saml11: 'urn:oasis:names:tc:SAML:1.0:assertion',
  dsig: 'http://www.w3.org/2000/09/xmldsig#',
};

export const CLAIM = {
  name: `${NS.identity}/claims/name`,
  email: `${NS.identity}/claims/emailaddress`,
  role: 'http://schemas.microsoft.com/ws/2008/06/identity/claims/role',
};

export const REALM = 'https://hr.example.com/service';
export const PASSWORD = 'correct horse battery staple';
export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const escape = (text) => text.replace(/[&<>"\r]/g, (character) => `&#${character.charCodeAt(0)};`);

const iso = (time) => (typeof time === 'string' ? time : new Date(time).toISOString());

export const dates = (created, expires) =>
  `<u:Created xmlns:u="${NS.wsu}">${iso(created)}</u:Created>` +
  (expires === undefined ? '' : `<u:Expires xmlns:u="${NS.wsu}">${iso(expires)}</u:Expires>`);

export const timestamp = (created, expires) =>
  `<u:Timestamp u:Id="_0">${dates(created, expires)}</u:Timestamp>`;

export const usernameToken = (user, password, extra = '', type = 'PasswordText') =>
  `<o:UsernameToken><o:Username>${escape(user)}</o:Username>` +
  `<o:Password Type="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-username-token-profile-1.0#${type}">` +
  `${escape(password)}</o:Password>${extra}</o:UsernameToken>`;

export function buildRst({ trust = '13', operation = 'Issue', appliesTo = REALM, context, rst = '' } = {}) {
  const scope =
    `<wsp:AppliesTo xmlns:wsp="${NS.policy}"><wsa:EndpointReference xmlns:wsa="${NS.addressing['1.0']}">` +
    `<wsa:Address>${escape(appliesTo ?? '')}</wsa:Address></wsa:EndpointReference></wsp:AppliesTo>`;
  return (
    `<t:RequestSecurityToken xmlns:t="${NS.trust[trust]}"${context === undefined ? '' : ` Context="${escape(context)}"`}>` +
    `<t:RequestType>${NS.trust[trust]}/${operation}</t:RequestType>${appliesTo === null ? '' : scope}${rst}` +
    '</t:RequestSecurityToken>'
  );
}

/** By default, what WCF sends for alice. `null` leaves a part out. */
export function buildRequest(options = {}) {
  const { soap = '1.2', addressing = '1.0', trust = '13', operation = 'Issue', now = new Date() } = options;
  const { user = 'alice', password = PASSWORD, header = '', to = 'https://localhost/trust' } = options;
  const {
    action = `${NS.trust[trust]}/RST/${operation}`,
    messageId = 'urn:uuid:6b29fc40-ca47-1067-b31d-00dd010662da',
  } = options;
  const { stamp = timestamp(now, now.getTime() + 5 * MINUTE), credential = usernameToken(user, password) } =
    options;
  const { body = buildRst(options) } = options;
  const routing = addressing
    ? `<a:Action s:mustUnderstand="1">${action}</a:Action>` +
      (messageId === null ? '' : `<a:MessageID>${escape(messageId)}</a:MessageID>`) +
      `<a:To s:mustUnderstand="1" u:Id="_1">${to}</a:To>`
    : '';
  const security =
    stamp || credential
      ? `<o:Security xmlns:o="${NS.wsse}" s:mustUnderstand="1">${stamp ?? ''}${credential ?? ''}</o:Security>`
      : '';
  return (
    `<s:Envelope xmlns:s="${NS.soap[soap]}" xmlns:u="${NS.wsu}"${addressing ? ` xmlns:a="${NS.addressing[addressing]}"` : ''}>` +
    `<s:Header>${routing}${header}${security}</s:Header><s:Body>${body}</s:Body></s:Envelope>`
  );
}

export const keyType = (name, trust = '13') => `<t:KeyType>${NS.trust[trust]}/${name}</t:KeyType>`;
export const entropy = (bytes) =>
  `<t:Entropy><t:BinarySecret>${bytes.toString('base64')}</t:BinarySecret></t:Entropy>`;
export const computedKey = (trust = '13') =>
  `<t:ComputedKeyAlgorithm>${NS.trust[trust]}/CK/PSHA1</t:ComputedKeyAlgorithm>`;
export const tokenType = (uri) => `<t:TokenType>${uri}</t:TokenType>`;
export const actAs = (token) => `<ActAs xmlns="${NS.trust14}">${token}</ActAs>`;
export const wrapIn = (name, content) => `<t:${name}>${content}</t:${name}>`;
