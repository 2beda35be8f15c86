import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import type { SoapDialect } from '../soap/dialect.js';
import type { SoapMessage } from '../soap/envelope.js';
import { attribute, childText, type XmlElement } from '../xml/tree.js';
import {
  OPERATIONS,
  requestAction,
  requestType,
  trustVersionOf,
  type Operation,
  type TrustVersion,
} from './versions.js';

/** What was asked, and in which dialect. A reply can only be written from one of these. */
export interface Question {
  readonly dialect: SoapDialect;
  readonly version: TrustVersion;
  readonly operation: Operation;
  readonly context: string | undefined;
  readonly rst: XmlElement;
}

/** `httpActions` are the SOAPAction header and the action parameter of the content type, where they were sent. */
export function readQuestion(message: SoapMessage, httpActions: readonly string[]): Question {
  const rst = message.payload;
  const version = trustVersionOf(rst?.uri);
  if (!rst) throw new Refusal('not_ws_trust', 'The Body is empty.');
  if (!version || rst.local !== 'RequestSecurityToken') {
    throw new Refusal('not_ws_trust', `The Body holds ${quote(rst.local)} in ${quote(rst.uri)}.`);
  }
  const actions = message.action === undefined ? httpActions : [message.action, ...httpActions];
  const type = childText(rst, rst.uri, 'RequestType');
  const operation = OPERATIONS.find((candidate) =>
    type === undefined
      ? requestAction(version, candidate) === actions[0]
      : requestType(version, candidate) === type,
  );
  if (!operation) {
    const found = type === undefined ? 'There is no RequestType.' : `The RequestType is ${quote(type)}.`;
    throw new Refusal(
      'unknown_operation',
      `${found} In WS-Trust ${version.name}, Issue is ${requestType(version, 'Issue')}.`,
    );
  }
  const expected = requestAction(version, operation);
  const wrong = actions.find((action) => action !== expected);
  if (wrong !== undefined) {
    throw new Refusal(
      'action_mismatch',
      `The Action is ${quote(wrong)}, but this request needs ${expected}.`,
    );
  }
  return { dialect: message.dialect, version, operation, context: attribute(rst, 'Context'), rst };
}
