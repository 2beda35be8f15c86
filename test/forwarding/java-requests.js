// Requests with the prefixes, order and spelling that CXF 3.6 and Metro 4 use.
import { randomUUID } from 'node:crypto';
import { MINUTE, NS, PASSWORD, usernameToken } from '../support/requests.js';

export const CXF_ROLE = `${NS.identity}/claims/role`;
export const SAML2_TYPE = 'http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV2.0';

const WSA = NS.addressing['1.0'];
const addressing = (name, content) => `<${name} xmlns="${WSA}">${content}</${name}>`;
const anonymous = (name) => addressing(name, `<Address>${WSA}/anonymous</Address>`);

function securityContent(now, user, { timestampId, write }) {
  const times = `<wsu:Created>${write(now)}</wsu:Created><wsu:Expires>${write(new Date(now.getTime() + 5 * MINUTE))}</wsu:Expires>`;
  const token = usernameToken(user, PASSWORD)
    .replace(/(<\/?)o:/g, '$1wsse:')
    .replace('>', ` wsu:Id="id-${randomUUID()}">`);
  return `<wsu:Timestamp wsu:Id="${timestampId}">${times}</wsu:Timestamp>${token}`;
}

/** `before` and `after` stand on either side of RequestType and AppliesTo. */
export function cxfIssue(server, user, { before, appliesTo, after }) {
  const path = '/trust/13/usernamemixed';
  const security = securityContent(server.now(), user, {
    timestampId: `TS-${randomUUID()}`,
    write: (time) => time.toISOString(),
  });
  const scope = appliesTo
    ? `<wsp:AppliesTo xmlns:wsp="http://www.w3.org/ns/ws-policy"><wsa:EndpointReference xmlns:wsa="${WSA}"><wsa:Address>${appliesTo}</wsa:Address></wsa:EndpointReference></wsp:AppliesTo>`
    : '';
  return server.post(
    `<soap:Envelope xmlns:soap="${NS.soap[1.2]}"><soap:Header>` +
      addressing('Action', `${NS.trust[13]}/RST/Issue`) +
      addressing('MessageID', `urn:uuid:${randomUUID()}`) +
      addressing('To', server.url + path) +
      anonymous('ReplyTo') +
      `<wsse:Security xmlns:wsse="${NS.wsse}" xmlns:wsu="${NS.wsu}" soap:mustUnderstand="true">${security}</wsse:Security>` +
      `</soap:Header><soap:Body><wst:RequestSecurityToken xmlns:wst="${NS.trust[13]}">${before}` +
      `<wst:RequestType>${NS.trust[13]}/Issue</wst:RequestType>${scope}${after}` +
      '</wst:RequestSecurityToken></soap:Body></soap:Envelope>',
    { path },
  );
}

export function metroValidate(server, user, token) {
  const path = '/trust/2005/usernamemixed';
  const security = securityContent(server.now(), user, {
    timestampId: '_1',
    write: (time) => time.toISOString().replace(/\.\d+/, ''),
  });
  return server.post(
    `<?xml version='1.0' encoding='UTF-8'?><S:Envelope xmlns:S="${NS.soap[1.2]}" xmlns:wsse="${NS.wsse}" xmlns:wsu="${NS.wsu}"><S:Header>` +
      addressing('To', server.url + path) +
      addressing('Action', `${NS.trust[2005]}/RST/Validate`) +
      anonymous('ReplyTo') +
      anonymous('FaultTo') +
      addressing('MessageID', `uuid:${randomUUID()}`) +
      `<wsse:Security S:mustUnderstand="true">${security}</wsse:Security></S:Header>` +
      `<S:Body><wst:RequestSecurityToken xmlns:ns8="${NS.dsig}" xmlns:wst="${NS.trust[2005]}">` +
      `<wst:TokenType>${NS.trust[2005]}/RSTR/Status</wst:TokenType><wst:RequestType>${NS.trust[2005]}/Validate</wst:RequestType>` +
      `${token}</wst:RequestSecurityToken></S:Body></S:Envelope>`,
    { path },
  );
}
