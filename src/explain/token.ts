import { acceptToken, decryptionKeys } from '../authentication/tokens/accept.js';
import { decodeBase64, decodeText } from '../base/text/encoding.js';
import { quote } from '../base/text/text.js';
import { tokenIn } from '../http/routes/validate-token.js';
import type { RelyingParty } from '../registry/relying-party.js';
import type { RequestContext } from '../request-context.js';
import { validate } from '../sts/validate.js';
import { InvalidToken, type Assertion } from '../tokens/assertion.js';
import { decryptAndVerify, isEncryptedToken } from '../tokens/encryption.js';
import { isToken, parseToken, receiveToken } from '../tokens/receive.js';
import { isAssertion } from '../tokens/saml/namespaces.js';
import { DSIG } from '../xml/algorithms.js';
import { attribute, child, textOf, type XmlElement } from '../xml/tree.js';
import { namesOf, redactedIn } from './redaction.js';
import { invalidToken, isInconclusive, notChecked, type Finding } from './report.js';
import { certificateIn, withSha1Verdict } from './sha1.js';

export interface TokenSource {
  readonly party: RelyingParty | undefined;
  /** The bytes that the token is in. */
  readonly source: Buffer;
}

type Problem = Parameters<typeof invalidToken>[0];

function problemOf(error: unknown): Problem {
  if (!(error instanceof InvalidToken)) throw error;
  return { reason: error.problem, detail: error.message };
}

const JWT = /^(Bearer )?eyJ[\w-]+(\.[\w-]*){2,4}$/;
const JWT_UNCHECKED = 'The token is a JWT, and was not checked: explain verifies only SAML.';

/** AD FS puts a JWT in base64 once more. */
export const isJwt = (text: string): boolean =>
  [text, decodeBase64(text)?.toString('latin1') ?? ''].some((form) => JWT.test(form.trim()));

/** Steps that pass are reported through the call; what comes back follows them. */
export async function explainBareToken(context: RequestContext, input: TokenSource): Promise<Finding[]> {
  const given = tokenIn(input.source);
  if (isJwt(typeof given === 'string' ? given : (decodeText(given) ?? '')))
    return [notChecked('token', JWT_UNCHECKED, 'fail')];
  try {
    const token = parseToken(given);
    const findings = await explainToken(context, token, input, false);
    // The token is all that was asked about, so it cannot pass unchecked.
    return findings.map((finding) => (isInconclusive(finding) ? { ...finding, mark: 'fail' } : finding));
  } catch (error) {
    return [invalidToken(problemOf(error))];
  }
}

/** `holder` is the RequestedSecurityToken. */
export async function explainTokenInReply(
  context: RequestContext,
  holder: XmlElement,
  input: TokenSource,
): Promise<Finding[]> {
  const token = holder.children.find(isAssertion) ?? holder.children[0];
  if (token && isToken(token)) return explainToken(context, token, input, true);
  return [notChecked('token', describeOther(token ?? holder))];
}

function describeOther(token: XmlElement): string {
  const type = attribute(token, 'ValueType');
  if (isJwt(textOf(token)) || /jwt/i.test(type ?? '')) return JWT_UNCHECKED;
  if (token.local === 'RequestedSecurityToken')
    return 'RequestedSecurityToken holds no element, so no token was checked.';
  return `The token is ${quote(token.local)}${type ? ` of type ${quote(type)}` : ''}, and was not checked: explain verifies only SAML.`;
}

/** In another vendor's reply, a token that we do not trust is still worth checking against its own certificate. */
async function explainToken(
  context: RequestContext,
  given: XmlElement,
  { party, source }: TokenSource,
  mayBeForeign: boolean,
): Promise<Finding[]> {
  if (given.local === 'BinarySecurityToken') return [notChecked('token', describeOther(given))];
  const token = await decryptAndVerify(given, decryptionKeys(context), (plain) => plain);
  if (isEncryptedToken(token)) {
    const text = 'The token is encrypted for its relying party, so it was not checked.';
    return [
      { ...notChecked('token', text), fix: "Decrypt it with that party's key, and explain the result." },
    ];
  }
  const redacted = redactedIn(token, source);
  if (redacted[0])
    return [
      notChecked(
        'token',
        `The content of ${namesOf(redacted)} was removed from the capture, so the token was not checked.`,
      ),
    ];

  const failure = (verdict: Problem): Finding[] => [withSha1Verdict(context, [token], invalidToken(verdict))];
  try {
    const received = receiveToken(token);
    const [assertion] = received.read();
    context.call.report?.('assertion', assertion);
    if (context.registry.partners.some(({ issuer }) => issuer === assertion.issuer)) {
      await acceptToken(context, received);
    } else if (mayBeForeign && assertion.issuer !== context.registry.issuer) {
      return [againstOwnCertificate(token), ...contentOf(assertion)];
    } else {
      const verdict = await validate(context, received, party && [party]);
      if (!verdict.valid) return failure(verdict);
    }
    return contentOf(assertion);
  } catch (error) {
    return failure(problemOf(error));
  }
}

function againstOwnCertificate(token: XmlElement): Finding {
  const signature = child(token, DSIG, 'Signature');
  const certificate = signature && certificateIn(signature);
  if (signature && !certificate)
    return notChecked('signature', 'The signature names no certificate, so it was not checked.');
  receiveToken(token)
    .checkSignature(certificate ? [{ certificate }] : [])
    .read();
  return {
    step: 'signature',
    mark: 'note',
    text: 'The signature fits the certificate in the token, whose issuer is not trusted here. So its times and audience were not checked.',
  };
}

function contentOf({ confirmation, claims }: Assertion): Finding[] {
  const possession =
    confirmation === 'bearer' ? '' : ' The service must check that its caller holds the key.';
  return [
    { step: 'key type', mark: 'pass', text: `A ${confirmation} token.${possession}` },
    {
      step: 'claims',
      mark: 'pass',
      text: claims.map(({ type, value }) => `${type} = ${quote(value, 80)}`).join('\n') || 'None.',
    },
  ];
}
