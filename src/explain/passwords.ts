// What a file of many requests calls for: its passwords are tried once each, and are never shown.
import { decodeBase64 } from '../base/encoding.js';
import type { Directory } from '../membership/directory.js';
import type { Member } from '../membership/provider.js';
import { headerOf, type Capture } from './captures/capture.js';
import { bodyIfReadable } from './captures/compression.js';

/** A directory counts each failed bind, so a log of one client's retries could lock its user out. */
export function askingOnce(answers: Map<string, Promise<boolean>>, directory: Directory): Directory {
  return directory.map(({ provider, ...source }) => {
    const checkPassword = (member: Member, password: string): Promise<boolean> => {
      const key = JSON.stringify([source.name, member.id, password]);
      const answer = answers.get(key) ?? Promise.resolve(provider.checkPassword(member, password));
      answers.set(key, answer);
      return answer;
    };
    const passwordForDigest = provider.passwordForDigest?.bind(provider);
    return {
      ...source,
      provider: { findUser: provider.findUser.bind(provider), checkPassword, passwordForDigest },
    };
  });
}

const PASSWORD = /(<(?:[\w.-]+:)?Password(?:\s[^<>]*)?>)(?:<!\[CDATA\[([^]*?)\]\]>|([^<]*))/g;
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** Hides the file's passwords in text from a server, which may repeat what it was sent. */
export type Conceal = (text: string) => string;

export function concealer(captures: readonly Capture[]): Conceal {
  const passwords = [...new Set(captures.flatMap(passwordsIn))]
    .filter(Boolean)
    .sort((a, b) => b.length - a.length);
  return (text) =>
    passwords.reduce((rest, password) => rest.replaceAll(password, '…'), text.replace(PASSWORD, '$1…'));
}

function passwordsIn(capture: Capture): string[] {
  const [, secret = ''] = headerOf(capture, 'authorization').split(/\s+/);
  const basic = /:([^]*)/.exec(decodeBase64(secret)?.toString() ?? '')?.[1] ?? '';
  const written = Array.from(
    bodyIfReadable(capture).toString().replaceAll('\0', '').matchAll(PASSWORD),
    ([, , data, text]) => data ?? text ?? '',
  );
  return [secret, basic, ...written, ...written.map(unescaped)].map((password) => password.trim());
}

function unescaped(text: string): string {
  return text.replace(
    /&(?:#(\d{1,5}|x[\da-f]{1,5})|(\w+));/gi,
    (whole, code: string | undefined, name: string) =>
      code ? String.fromCodePoint(Number(`0${code}`)) : (ENTITIES[name] ?? whole),
  );
}
