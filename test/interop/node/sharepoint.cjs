// Signs in to a stand-in for SharePoint with node-sp-auth, and prints what it was sent. Reads its job as JSON.
const { once } = require('node:events');
const { readFileSync } = require('node:fs');
const { createServer } = require('node:http');
const { text } = require('node:stream/consumers');
const { getAuth } = require('node-sp-auth');

async function main({ url, realm, user, password }) {
  let wresult;
  const site = createServer(async (request, response) => {
    wresult = new URLSearchParams(await text(request)).get('wresult');
    response.writeHead(302, { 'set-cookie': 'FedAuth=session', connection: 'close' }).end();
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const credentials = { username: user, password, relyingParty: realm, adfsUrl: url };
  const { headers } = await getAuth(`http://127.0.0.1:${site.address().port}`, credentials).finally(() =>
    site.close(),
  );
  return { cookie: headers.Cookie, wresult };
}

main(JSON.parse(readFileSync(0))).then((result) => console.log(JSON.stringify(result)));
