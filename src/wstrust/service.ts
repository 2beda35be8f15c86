import type { Call } from '../base/call.js';
import { bearerOf, parameterOf } from '../base/http-headers.js';
import { asRefusal } from '../base/refusal.js';
import { describeDialect, guessDialect } from '../soap/dialect.js';
import { openEnvelope, readMessage, requireUnderstood } from '../soap/envelope.js';
import { writeFault, type SoapReply } from '../soap/reply.js';
import { readSecurityHeader } from '../soap/security-header.js';
import { scopeOf, type Sts } from '../sts/scope.js';
import { decodeXml, parseXml } from '../xml/parse.js';
import { writeAnswer } from './answer.js';
import type { Endpoint } from './endpoints.js';
import type { Incoming } from './incoming.js';
import { perform } from './operations.js';
import { readQuestion } from './question.js';
import { TRUST_13, trustVersionOf } from './versions.js';

/** Answers one request. It never throws: a refusal becomes a fault in as much of the dialect as is known by then. */
export async function serveTrust(
  sts: Sts,
  call: Call,
  endpoint: Endpoint,
  incoming: Incoming,
): Promise<SoapReply> {
  let dialect = guessDialect(incoming.contentType);
  let version = endpoint.version ?? TRUST_13;
  try {
    const text = decodeXml(await incoming.readBody(), parameterOf(incoming.contentType, 'charset'));
    const envelope = openEnvelope(parseXml(text));
    dialect = envelope.dialect;
    const message = readMessage(envelope);
    version = trustVersionOf(message.payload?.uri) ?? version;
    requireUnderstood(message);
    const actions = [
      incoming.soapAction.replace(/^"|"$/g, ''),
      parameterOf(incoming.contentType, 'action') ?? '',
    ];
    const question = readQuestion(message, actions.filter(Boolean));
    call.known.operation = question.operation;
    call.trace?.(
      'dialect',
      `${question.operation} in WS-Trust ${version.name}, ${describeDialect(dialect)}.`,
    );

    const credential = readSecurityHeader(message, call, sts.settings.clockSkew);
    const content = await perform(await scopeOf(sts, call), question, {
      credential,
      apiKey: bearerOf(incoming.authorization),
    });
    return writeAnswer(question, content, call.now, sts.settings.bareReplies);
  } catch (error) {
    return writeFault(dialect, asRefusal(error), call, version.namespace);
  }
}
