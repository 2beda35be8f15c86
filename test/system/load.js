const MAX_REQUESTS = 50_000;

/** Asks a server for tokens on a few connections until it is stopped, and keeps every outcome. */
export function startLoad(server, connections = 4) {
  const load = { tokens: [], failures: [] };
  let isRunning = true;
  const loop = async () => {
    for (let sent = 0; isRunning && sent < MAX_REQUESTS; sent++) {
      const reply = await server.ask().catch((error) => ({ outcome: error.code }));
      if (reply.token) load.tokens.push(reply.token);
      else load.failures.push(reply.outcome);
      await new Promise((resolve) => setTimeout(resolve, reply.token ? 5 : 20));
    }
  };
  const loops = Promise.all(Array.from({ length: connections }, loop));
  return Object.assign(load, { stop: () => ((isRunning = false), loops) });
}

/** The reasons for which any of the tokens is not valid. */
export async function reasonsAgainst(server, tokens, apiKey) {
  const reasons = [];
  for (let start = 0; start < tokens.length; start += 32) {
    const verdicts = await Promise.all(
      tokens.slice(start, start + 32).map((token) => server.validate(token, apiKey)),
    );
    reasons.push(...verdicts.filter(({ valid }) => !valid).map(({ reason }) => reason));
  }
  return reasons;
}
