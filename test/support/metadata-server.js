import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:https';
import { scratchFolder } from './home.js';
import { NS } from './requests.js';
import { writeTlsFiles } from './tls-files.js';

export function metadataOf(issuer, identities, attributes = '') {
  const keys = identities.map(
    ({ base64 }) =>
      `<KeyDescriptor use="signing"><KeyInfo xmlns="${NS.dsig}"><X509Data><X509Certificate>${base64}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>`,
  );
  return `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="${issuer}" ${attributes}><IDPSSODescriptor>${keys.join('')}</IDPSSODescriptor></EntityDescriptor>`;
}

/** An HTTPS server on loopback. Its `answer` is a document, or a function of the response and the request. */
export async function metadataServer() {
  const files = await writeTlsFiles(await scratchFolder(), ['localhost']);
  const tls = { cert: await readFile(files.cert), key: await readFile(files.key) };
  const server = createServer(tls, (request, response) => {
    site.requests++;
    if (typeof site.answer === 'function') site.answer(response, request);
    else response.end(site.answer);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const site = {
    url: `https://localhost:${server.address().port}/metadata.xml`,
    caFile: files.ca,
    requests: 0,
    answer: '',
    /** Gives the response to the next request, unanswered. */
    hold: () => new Promise((resolve) => (site.answer = resolve)),
    close: () => void server.close().closeAllConnections(),
  };
  return site;
}
