import { newIdentity } from './signing.js';

/** Registers a relying party with a certificate of its own, and gives that identity with its API key. */
export async function addPartyWithCertificate(home, realm, ...flags) {
  const identity = await newIdentity('service');
  const file = await home.write('service.crt', identity.cert);
  return { ...identity, realm, apiKey: await home.addParty(realm, '--encryption-cert', file, ...flags) };
}

/** Makes `first` issue tokens for `second`, and `second` trust them, from their metadata and exported keys. */
export async function chain(first, second, name, ...claimTypes) {
  const certificate = await first.write(
    'second.crt',
    await second.must(['keys', 'export', '--use', 'encryption']),
  );
  await first.must(['rp', 'add', second.banner.issuer, '--encryption-cert', certificate]);
  const metadata = await first.send('/FederationMetadata/2007-06/FederationMetadata.xml');
  const file = await second.write('first.xml', metadata.text);
  await second.must([
    'issuer',
    'add',
    name,
    '--metadata',
    file,
    ...claimTypes.flatMap((type) => ['--claim', type]),
  ]);
}

/** Lets the user `svc`, as the service `front`, act for its users at `back`. Gives the API keys of both. */
export async function allowDelegation(home, front, back, password) {
  await home.addUser('svc', password);
  return [
    await home.addParty(front, '--service-account', 'svc'),
    await home.addParty(back, '--allow-delegation', front),
  ];
}
