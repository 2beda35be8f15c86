import { quote } from '../base/text.js';
import { certificateFromBase64 } from '../keys/certificate.js';
import { acceptToken } from '../sts/accept-token.js';
import type { RelyingParty } from '../sts/relying-party.js';
import type { Scope } from '../sts/scope.js';
import { validate } from '../sts/validate.js';
import type { Assertion } from '../tokens/assertion.js';
import { readAssertion } from '../tokens/read.js';
import { rejected } from '../tokens/verdict.js';
import { verifyAssertion } from '../tokens/verify.js';
import { DSIG } from '../xml/algorithms.js';
import { child, is, subtree, textOf, type XmlElement } from '../xml/tree.js';
import { invalidToken, type Finding } from './report.js';

export interface TokenQuestion {
  readonly party: RelyingParty | undefined;
  /** In another vendor's reply, a token that we do not trust is still worth checking against its own certificate. */
  readonly mayBeForeign: boolean;
}

/** Steps that pass are reported through the call's trace; what comes back follows them. */
export async function explainToken(
  scope: Scope,
  read: () => XmlElement,
  { party, mayBeForeign }: TokenQuestion,
): Promise<Finding[]> {
  try {
    const token = read();
    const assertion = readAssertion(token);
    scope.call.trace?.(
      'xml',
      `A ${assertion.format} assertion by ${quote(assertion.issuer)} about ${quote(assertion.subject)}.`,
    );
    if (scope.registry.partners.some(({ issuer }) => issuer === assertion.issuer)) {
      await acceptToken(scope, token);
    } else if (mayBeForeign && assertion.issuer !== scope.registry.issuer) {
      return [againstOwnCertificate(token), ...contentOf(assertion)];
    } else {
      const verdict = await validate(scope, token, party);
      if (!verdict.valid) return [invalidToken(verdict)];
    }
    return contentOf(assertion);
  } catch (error) {
    return [invalidToken(rejected(error))];
  }
}

function againstOwnCertificate(token: XmlElement): Finding {
  const signature = child(token, DSIG, 'Signature');
  const named = signature && subtree(signature).find((part) => is(part, DSIG, 'X509Certificate'));
  const certificate = named && certificateFromBase64(textOf(named));
  if (signature && !certificate)
    return {
      step: 'signature',
      mark: 'note',
      text: 'The signature names no certificate, so it was not checked.',
    };
  verifyAssertion(token, certificate ? [{ certificate }] : []);
  return {
    step: 'signature',
    mark: 'note',
    text: 'The signature fits the certificate in the token, whose issuer is not trusted here.',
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
