import type { Refusal } from '../base/refusal.js';
import type { InvalidReason, Step } from '../base/refusal-catalogue.js';

export interface Finding {
  readonly step: Step;
  /** A note is no failure, but something that some clients trip over. */
  readonly mark: 'pass' | 'fail' | 'note';
  readonly text: string;
  /** As the server, or the validation API, names the cause. */
  readonly code?: string | undefined;
  readonly detail?: string | undefined;
  readonly fix?: string | undefined;
}

export function failureOf(refusal: Refusal): Finding {
  const { entry, code, problem, detail } = refusal;
  return { step: entry.step, mark: 'fail', code, text: problem, detail, fix: entry.fix };
}

export const INVALID_TOKEN_ADVICE: Readonly<
  Record<InvalidReason, { readonly step: Step; readonly fix: string }>
> = {
  malformed: {
    step: 'xml',
    fix: 'Pass on the one Assertion element, whole and decrypted, with nothing added.',
  },
  unsupported: {
    step: 'token',
    fix: 'Have the issuer leave out the part named, or write it in another way.',
  },
  bad_signature: {
    step: 'signature',
    fix: 'Pass the token on as it came: do not format it, and in .NET set PreserveWhitespace.',
  },
  untrusted_key: {
    step: 'signature',
    fix: 'Get a new token from this service; "trustmint keys list" shows its keys.',
  },
  expired: {
    step: 'clock',
    fix: 'Get a new one, or raise the lifetime with "trustmint rp set REALM --lifetime".',
  },
  not_yet_valid: {
    step: 'clock',
    fix: 'Check both clocks, or back-date tokens with "trustmint rp set REALM --backdate".',
  },
  wrong_audience: {
    step: 'relying party',
    fix: "Ask with the right AppliesTo, and validate with that relying party's API key.",
  },
  revoked: { step: 'token', fix: 'Get a new one; "trustmint audit" shows who ended it.' },
};

export function invalidToken({ reason, detail }: { reason: InvalidReason; detail: string }): Finding {
  return { ...INVALID_TOKEN_ADVICE[reason], mark: 'fail', code: reason, text: detail };
}
