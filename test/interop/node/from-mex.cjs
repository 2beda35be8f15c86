// Finds the password endpoint from MEX alone with adal-node, and prints the token. Reads its job as JSON.
const { readFileSync } = require('node:fs');
const { promisify } = require('node:util');
// Loading the package itself sets the version that its requests carry.
require('adal-node');
const { createLogContext } = require('adal-node/lib/log');
const Mex = require('adal-node/lib/mex');
const WSTrustRequest = require('adal-node/lib/wstrust-request');

async function main({ mex: mexUrl, realm, user, password }) {
  const context = { _logContext: createLogContext(), options: {} };
  const mex = new Mex(context, mexUrl);
  await promisify(mex.discover).call(mex);
  const { url, version } = mex.usernamePasswordPolicy;
  const request = new WSTrustRequest(context, url, realm, version);
  const { token, tokenType } = await promisify(request.acquireToken).call(request, user, password);
  return { address: url, type: tokenType, token };
}

main(JSON.parse(readFileSync(0))).then((result) => console.log(JSON.stringify(result)));
