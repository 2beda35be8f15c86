import { send } from './http.js';
import { readReply } from './reply.js';
import { buildRequest, PASSWORD, REALM } from './requests.js';

/** The ways in which tests talk to a server at `url`. */
export function callerOf(url, ca, now = () => new Date()) {
  const caller = {
    url,
    ca,
    send: (path, options) => send(url + path, { ca, ...options }),

    async post(body, { path = '/trust', soap = '1.2', headers, ...options } = {}) {
      const type = `${soap === '1.1' ? 'text/xml' : 'application/soap+xml'}; charset=utf-8`;
      return readReply(
        await caller.send(path, { body, headers: { 'content-type': type, ...headers }, ...options }),
      );
    },

    /** `request` is as for `buildRequest`. */
    ask: (request = {}, options) =>
      caller.post(buildRequest({ now: now(), ...request }), { soap: request.soap, ...options }),

    /** Gives the token as text, and throws on a fault. */
    async token(request, options) {
      const reply = await caller.ask(request, options);
      if (!reply.token) throw new Error(`No token: ${reply.text}`);
      return reply.token;
    },

    async validate(token, apiKey = caller.apiKey) {
      const reply = await caller.send('/api/v1/validate', {
        body: token,
        headers: { authorization: `Bearer ${apiKey}` },
      });
      if (reply.status !== 200) throw new Error(`Validation answered ${reply.status}: ${reply.text}`);
      return reply.json();
    },
  };
  return caller;
}

/** Adds the user and the relying party that `buildRequest` names by default, and gives the party's API key. */
export async function addDefaults(home) {
  await home.addUser('alice', PASSWORD, '--role', 'hr', '--claim', 'email=alice@example.com');
  return home.addParty(REALM);
}
