import { Refusal } from '../base/refusal.js';
import { foldName, quote } from '../base/text.js';
import { MINUTE } from '../base/time.js';
import { CLAIM_TYPES } from '../claims/claim-types.js';
import { actionsOf, type SoapMessage } from '../soap/envelope.js';
import { writeReply } from '../soap/reply.js';
import { readSecurityHeader, type SecurityHeader } from '../soap/security-header.js';
import { longestMatch, realmKeyOf } from '../tokens/realms.js';
import type { ValidToken } from '../tokens/verdict.js';
import type { XmlElement } from '../xml/tree.js';
import type { Xml } from '../xml/write.js';
import { replayCheck, type FirstUse } from './replay.js';
import {
  readSoap,
  refuse,
  sendSoap,
  serviceCallOf,
  ServiceRefusal,
  type KoaContext,
} from './service-call.js';
import type { Validation, Validator } from './validators.js';

export interface RequireTokenOptions {
  readonly validator: Validator;
  /** For each SOAP operation, the role that it needs, or null for any user. With this, no other operation passes. */
  readonly operations?: Readonly<Record<string, string | null>>;
  /** Refuses bearer tokens. */
  readonly requireProof?: boolean;
  /** Where clients reach the service. Needed for tokens with a public key, whose signed To must be under it. */
  readonly address?: string;
  /** By default signatures are remembered once for this process. Give a shared store for several, or `() => true` for none. */
  readonly isFirstUse?: FirstUse;
  /** Milliseconds; 5 minutes by default. */
  readonly clockSkew?: number;
  /** For the message's signature, as WCF makes it by default; true unless set. */
  readonly allowSha1?: boolean;
}

export interface SoapRequest {
  /** The name of the element in the Body. The role was checked for this, so dispatch on it. */
  readonly operation: string;
  readonly payload: XmlElement;
  /** Answers in the request's dialect, with the Timestamp that WCF needs. The Action is the request's plus "Response". */
  readonly reply: (body: Xml, action?: string) => void;
}

/** What the middleware puts in `ctx.state`. */
export interface TokenState {
  token: ValidToken & { readonly roles: readonly string[] };
  soap?: SoapRequest;
}

export type Middleware = (context: KoaContext, next: () => Promise<unknown>) => Promise<void>;

/** Lets a request pass only with a valid token, from its WS-Security header or from `Authorization: Bearer <base64>`. */
export function requireToken(options: RequireTokenOptions): Middleware {
  const addresses = new Map(options.address === undefined ? [] : [[realmKeyOf(options.address), true]]);
  const policy = {
    skew: options.clockSkew ?? 5 * MINUTE,
    allowSha1: options.allowSha1 ?? true,
    isOurAddress: (address: string) => longestMatch(addresses, realmKeyOf(address)) ?? false,
    ignoreContext: false,
  };
  const isReplay = replayCheck(options.isFirstUse, policy.skew);

  async function requireProof(
    context: KoaContext,
    validation: Validation & ValidToken,
    header: SecurityHeader | undefined,
  ): Promise<void> {
    if (validation.confirmation === 'bearer') {
      if (options.requireProof)
        throw new ServiceRefusal(
          'token_rejected',
          'This service takes no bearer token. Ask for one with a proof key.',
        );
      return;
    }
    if (!header)
      throw new ServiceRefusal(
        'bad_message_signature',
        'A holder-of-key token must come in a signed SOAP message.',
      );
    if (!validation.proofKey)
      throw new ServiceRefusal(
        'token_rejected',
        "The token's proof key is not encrypted to this service's key.",
      );
    const signature = header.possession(validation.proofKey);
    if (signature && (await isReplay(context.req, signature))) throw new Refusal('replayed');
  }

  return guard(async (context) => {
    const message = await readSoap(context);
    const header = message && readSecurityHeader(message, serviceCallOf(context).call, policy);
    const validation = await options.validator.validate(tokenOf(context, header));
    if (!validation.valid)
      throw new ServiceRefusal(
        'token_rejected',
        `The token is not valid (${validation.reason}). ${validation.detail}`,
      );
    await requireProof(context, validation, header);

    const token = { ...validation, proofKey: undefined, roles: validation.claims[CLAIM_TYPES.role] ?? [] };
    const soap = message && soapRequestOf(context, message);
    if (options.operations) requireOperation(options.operations, token, context, message);
    Object.assign(context.state, { token, soap });
  });
}

/** For a single route, after `requireToken`. */
export function requireRole(role: string): Middleware {
  return guard((context) => demandRole((context.state as Partial<TokenState>).token?.roles ?? [], role));
}

/** Any other error, such as Trustmint being away, goes on to Koa, and the request does not pass. */
function guard(check: (context: KoaContext) => void | Promise<void>): Middleware {
  return async (context, next) => {
    try {
      await check(context);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return refuse(context, error);
    }
    await next();
  };
}

function tokenOf(context: KoaContext, header: SecurityHeader | undefined): XmlElement | string {
  const inMessage = header?.credential?.kind === 'token' ? header.credential.token : undefined;
  const inHttp = /^(?:Bearer|SAML) +(\S+)$/i.exec(context.get('authorization'))?.[1];
  if (inMessage && inHttp)
    throw new ServiceRefusal(
      'duplicate_element',
      'There is a token in both the Security and the Authorization header.',
    );
  const token = inMessage ?? inHttp;
  if (token) return token;
  throw new ServiceRefusal(
    'no_credential',
    'Send a SAML token in the Security header (in WCF, with establishSecurityContext off), or as "Authorization: Bearer <base64>".',
  );
}

function soapRequestOf(context: KoaContext, { payload, dialect, action = '' }: SoapMessage): SoapRequest {
  if (!payload) throw new ServiceRefusal('malformed_envelope', 'The Body is empty.');
  return {
    operation: payload.local,
    payload,
    reply: (body, replyAction = `${action}Response`) =>
      sendSoap(context, writeReply(dialect, replyAction, body, new Date())),
  };
}

function requireOperation(
  operations: Readonly<Record<string, string | null>>,
  token: TokenState['token'],
  context: KoaContext,
  message: SoapMessage | undefined,
): void {
  const operation = message?.payload?.local ?? '';
  const role = Object.hasOwn(operations, operation) ? operations[operation] : undefined;
  if (!message || role === undefined)
    throw new ServiceRefusal('access_denied', `This service has no SOAP operation ${quote(operation)}.`);
  // A SOAP library behind us might dispatch on the Action, and run another operation than the one that we checked.
  const names = actionsOf(message, context.get('soapaction'), context.get('content-type')).map(
    (action) => action.split(/[/:#]/).at(-1) ?? '',
  );
  if (names.some((name) => name !== operation && Object.hasOwn(operations, name))) {
    throw new ServiceRefusal('action_mismatch', 'The Action and the Body name different operations.');
  }
  if (role !== null) demandRole(token.roles, role);
}

function demandRole(roles: readonly string[], role: string): void {
  if (!roles.map(foldName).includes(foldName(role)))
    throw new ServiceRefusal('access_denied', `The role ${quote(role)} is required.`);
}
