import type { Command } from 'commander';
import { quote } from '../../../base/text/text.js';
import { requireAccess } from '../../../claims/access.js';
import { profileOf } from '../../../membership/directory.js';
import { findRelyingParty } from '../../../registry/relying-party.js';
import { accountNamed } from '../../../registry/user-names.js';
import { requestContextOf, ruleEnvironmentOf } from '../../../request-context.js';
import { disclose } from '../../../sts/token-content/disclosure.js';
import { FORMATS } from '../../../tokens/formats.js';
import { estimateReplyBytes, WCF_REPLY_LIMIT } from '../../../wstrust/reply-size.js';
import { define, operatorCall, type Cli } from '../../session.js';
import { once, readInput } from '../../terminal/input.js';
import { fields, table } from '../../terminal/print.js';
import { printComparison } from './comparison.js';

export function addUserClaimsCommand(user: Command, cli: Cli): void {
  define(
    user,
    'claims <name>',
    'Show what a token would say, and which rule made each claim.',
    'trustmint user claims alice --rp urn:example:hr',
  )
    .requiredOption('--rp <realm>', 'the relying party')
    .option(
      '--compare <file>',
      'a token or reply captured from AD FS, or "-": show how ours would differ, and exit 1 if it does',
      once,
    )
    .action(async (name: string, flags: { rp: string; compare?: string }) => {
      const capture = flags.compare === undefined ? undefined : await readInput(cli.terminal, flags.compare);
      await cli.using(async (trustmint) => {
        const account = await accountNamed(trustmint, name);
        const context = await requestContextOf(trustmint, operatorCall(trustmint.clock()));
        const party = findRelyingParty(context.registry.relyingParties, flags.rp);
        const principal = {
          ...profileOf(account),
          method: 'password',
          authenticatedAt: context.call.now,
        } as const;
        if (capture) {
          const { compareWithCapture } = await import('../../../explain/compare/compare.js');
          const asked = { user: principal, isDisabled: Boolean(account.member.disabled), party };
          return printComparison(cli, await compareWithCapture(context, asked, capture));
        }
        await requireAccess(principal, party, ruleEnvironmentOf(context));
        const disclosure = await disclose(context, principal, party);
        const { nameId, claims } = disclosure;
        const replyBytes = estimateReplyBytes(disclosure, party);
        const rows = table(claims, {
          TYPE: (claim) => claim.type,
          VALUE: (claim) => claim.value,
          FROM: (claim) => claim.origin,
        });
        const subject = fields({
          NameID: nameId?.value,
          format: nameId?.format,
          ...(nameId?.origin && { from: nameId.origin }),
        });
        cli.result(
          { realm: party.realm, nameId: nameId ?? null, claims, replyBytes },
          `${subject}\n\n${rows}`,
        );
        if (account.member.disabled) cli.say('The account is disabled, so no token would be issued.');
        const unfit = claims.find(({ type }) => !FORMATS[party.format].carriesClaimType(type));
        if (unfit)
          cli.say(`No SAML 1.1 token would be issued: the claim type ${quote(unfit.type)} needs a slash.`);
        if (replyBytes > WCF_REPLY_LIMIT) {
          cli.say(
            `The reply would have about ${replyBytes} bytes, past WCF's default of 64 KiB. Raise maxReceivedMessageSize, or filter claims.`,
          );
        }
      });
    });
}
