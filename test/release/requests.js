// What callers do, first with the release and later with the current program.
import { randomUUID } from 'node:crypto';
import { buildRequest, CLAIM, HOUR, NS, REALM, tokenType, wrapIn } from '../support/requests.js';
import { certificateToken, signAssertion, signMessage } from '../support/signing.js';
import { CERTIFICATE_HEADER, ISSUER, PUBLIC_URL } from './settings.js';

export const PARTY = {
  hr: REALM,
  front: 'urn:example:front',
  back: 'urn:example:back',
  pairwise: 'urn:example:pairwise',
  ruled: 'urn:example:ruled',
  sealed: 'urn:example:sealed',
};
export const PARTNER = 'https://partner.example.test/trust';

/** As the proxy in front would pass a request on. */
export const from = (address) => ({ headers: { 'x-forwarded-for': address } });
export const showing = ({ cert }) => ({ headers: { [CERTIFICATE_HEADER]: encodeURIComponent(cert) } });
export const FAMILIAR = from('198.51.100.7');

/** What the partner with this identity would say of its user pat. */
export const partnerToken = (identity, issuer = PARTNER) =>
  signAssertion(
    `<Assertion xmlns="${NS.saml2}" ID="_${randomUUID()}" Version="2.0" IssueInstant="${new Date().toISOString()}">
      <Issuer>${issuer}</Issuer>
      <Subject><NameID>pat</NameID><SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer"/></Subject>
      <Conditions NotOnOrAfter="${new Date(Date.now() + 12 * HOUR).toISOString()}">
        <AudienceRestriction><Audience>${ISSUER}</Audience></AudienceRestriction></Conditions>
      <AttributeStatement><Attribute Name="${CLAIM.email}">
        <AttributeValue>pat@partner.example.test</AttributeValue></Attribute></AttributeStatement></Assertion>`,
    identity,
  );

export const certificateRequest = (identity, request) =>
  signMessage(
    buildRequest({ to: `${PUBLIC_URL}/trust`, credential: certificateToken(identity), ...request }),
    identity.key,
  );

export const renew = (sts, token, request) =>
  sts.ask({ operation: 'Renew', appliesTo: null, rst: wrapIn('RenewTarget', token), ...request });

export const cancel = (sts, token, request) =>
  sts.ask({ operation: 'Cancel', appliesTo: null, rst: wrapIn('CancelTarget', token), ...request });

/** The front service swaps a token that it was given for one that the back service takes. */
export const exchange = (sts, token, apiKeys) =>
  sts.ask({
    operation: 'Validate',
    user: PARTY.front,
    password: apiKeys[PARTY.front],
    appliesTo: PARTY.back,
    rst: tokenType(NS.saml2) + wrapIn('ValidateTarget', token),
  });

export async function openContext(sts, request) {
  const reply = await sts.ask({ action: `${NS.trust[13]}/RST/SCT`, appliesTo: null, ...request });
  if (!reply.token) throw new Error(`No context: ${reply.text}`);
  return { token: reply.token, key: reply.textOf('BinarySecret') };
}

/** A request that is signed with the key of a context or of a holder-of-key token. */
export const signedWith = ({ token, key }, request) =>
  signMessage(buildRequest({ credential: token, ...request }), Buffer.from(key, 'base64'), { ids: ['_0'] });

export const useContext = (sts, context) => sts.post(signedWith(context));

/** `valid`, or the reason why not. */
export async function standingOf(sts, token, apiKey) {
  const verdict = await sts.validate(token, apiKey);
  return verdict.valid ? 'valid' : verdict.reason;
}
