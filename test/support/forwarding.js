import { escape, NS, usernameToken } from './requests.js';

/** A UsernameToken as a service puts it into the Body. */
export const forwardedPassword = (...parts) =>
  usernameToken(...parts).replace('<o:UsernameToken', `$& xmlns:o="${NS.wsse}"`);

export const forwardedName = (name, extra = '') =>
  `<o:UsernameToken xmlns:o="${NS.wsse}"><o:Username>${escape(name)}</o:Username>${extra}</o:UsernameToken>`;

export const basic = (name, password) => `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`;

/** Gives the status of a Validate as `valid` or its reason's code, and otherwise the reply's outcome. */
export function verdictOf(reply) {
  if (reply.fault || !reply.first('Status')) return reply.outcome;
  return reply.textOf('Code').endsWith('/valid') ? 'valid' : /^\w+/.exec(reply.textOf('Reason'))[0];
}

export const askCredentialsApi = (server, authorization, question) =>
  server.send('/api/v1/validate-credentials', {
    body: typeof question === 'string' ? question : JSON.stringify(question),
    headers: { authorization },
  });
