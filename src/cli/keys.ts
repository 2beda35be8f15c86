import { Option, type Command } from 'commander';
import { DAY } from '../base/time.js';
import { activeKey, publishedKeys } from '../keys/key-ring.js';
import { summariseKeys } from '../keys/key-summary.js';
import { addKey, cancelRotation, generateKey, promoteKey, revokeKey } from '../keys/rotation.js';
import { KEY_SIZES } from '../settings/schema.js';
import { duration, oneOf } from '../settings/values.js';
import type { KeyUse } from '../store/keys.js';
import type { Trustmint } from '../wiring.js';
import { parsedAs } from './input.js';
import { table } from './print.js';
import { define, type Cli } from './session.js';

interface KeyFlags {
  readonly use: KeyUse;
  readonly now?: boolean;
  readonly after?: number;
  readonly size?: (typeof KEY_SIZES)[number];
  readonly all?: boolean;
}

const useOption = (): Option =>
  new Option('--use <use>', 'which kind of key').choices(['signing', 'encryption']).default('signing');

function withStart(command: Command): Command {
  const after = new Option(
    '--after <duration>',
    'start to use it this much later (default: the keys.staging setting, 5d)',
  );
  return command
    .option('--now', 'start to use it at once')
    .addOption(after.argParser(parsedAs(duration(0, 365 * DAY))).conflicts('now'))
    .addOption(useOption());
}

const delayOf = (flags: KeyFlags, { settings }: Trustmint): number =>
  flags.now ? 0 : (flags.after ?? settings.keys.staging);

export function addKeysCommands(program: Command, cli: Cli): void {
  const keys = define(program, 'keys', 'Manage the keys that sign tokens.', 'trustmint keys list');

  async function reportStart(trustmint: Trustmint, id: string): Promise<void> {
    const key = summariseKeys((await trustmint.registry()).keys, trustmint.clock()).find(
      (known) => known.id === id,
    );
    const verb = key?.use === 'signing' ? 'signing' : 'being used';
    const text =
      key?.state === 'next'
        ? `Key ${id} is published, and starts ${verb} at ${key.activatesAt.toISOString()}.`
        : `Key ${id} is ${verb} now. Tokens of the old key stay valid until they expire.`;
    cli.result(key, text);
  }

  withStart(define(keys, 'rotate', 'Create and publish the next key.', 'trustmint keys rotate --after 2d'))
    .option('--size <bits>', 'the size of the RSA key: 2048, 3072 or 4096', parsedAs(oneOf(KEY_SIZES)))
    .action((flags: KeyFlags) =>
      cli.using(async (trustmint) => {
        const delay = delayOf(flags, trustmint);
        const pair = await generateKey(trustmint, flags.use, delay, flags.size);
        await reportStart(trustmint, await addKey(trustmint, pair, flags.use, delay));
      }),
    );

  define(keys, 'promote', 'Start to use the staged key now.', 'trustmint keys promote')
    .addOption(useOption())
    .action(({ use }: KeyFlags) =>
      cli.using(async (trustmint) => reportStart(trustmint, await promoteKey(trustmint, use))),
    );

  define(keys, 'cancel', 'Call off a staged rotation.', 'trustmint keys cancel')
    .addOption(useOption())
    .action(async ({ use }: KeyFlags) => {
      const id = await cli.using((trustmint) => cancelRotation(trustmint, use));
      cli.done({ cancelled: id }, `Key ${id} is withdrawn. It was never used.`);
    });

  define(
    keys,
    'revoke <key>',
    'End a key and its tokens at once; name it by ID or thumbprint.',
    'trustmint keys revoke 3fa85f6457174562',
  ).action(async (name: string) => {
    const outcome = await cli.using((trustmint) => revokeKey(trustmint, name));
    cli.done(
      outcome,
      `Key ${outcome.revoked} is revoked, and ${outcome.active} is active. Tell the services that pin a certificate.`,
    );
  });

  define(keys, 'list', 'List the keys with their states, dates and thumbprints.', 'trustmint keys list')
    .addOption(useOption())
    .action(({ use }: KeyFlags) =>
      cli.using(async (trustmint) => {
        const summaries = summariseKeys((await trustmint.registry()).keys, trustmint.clock()).filter(
          (key) => key.use === use,
        );
        const text = table(summaries, {
          ID: (key) => key.id,
          STATE: (key) => key.state,
          BITS: (key) => key.bits,
          STARTS: (key) => key.activatesAt,
          ENDS: (key) => key.revokedAt ?? key.retiresAt,
          EXPIRES: (key) => key.expiresAt,
          'SHA-1': (key) => key.sha1,
          'SHA-256': (key) => key.sha256,
        });
        cli.result(summaries, text);
      }),
    );

  define(keys, 'export', 'Print the active certificate as PEM.', 'trustmint keys export > signing.crt')
    .option('--all', 'also the next and the retiring ones, after it')
    .addOption(useOption())
    .action(({ all, use }: KeyFlags) =>
      cli.using(async (trustmint) => {
        const { keys: ring } = await trustmint.registry();
        const chosen = all
          ? publishedKeys(ring, use, trustmint.clock())
          : [activeKey(ring, use, trustmint.clock())];
        const exported = chosen.map(({ row, certificate }) => ({
          id: row.id,
          certificate: certificate.toString(),
        }));
        cli.result(
          exported,
          exported
            .map(({ certificate }) => certificate)
            .join('')
            .trimEnd(),
        );
      }),
    );
}
