// The other tests can miss only what the release has stored, so these make sure that it stored some of everything.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { rowsInBackup } from './rows.js';

describe.each(inject('releases'))('the homes that $version has filled', ({ folder, stored }) => {
  describe.each(Object.entries(stored))('%s', (_, { backup, tokens, views }) => {
    test('every table has rows, and every column a value', () => {
      const tables = rowsInBackup(backup);
      const created = readdirSync(join(folder, 'migrations')).flatMap(
        (name) =>
          readFileSync(join(folder, 'migrations', name), 'utf8').match(/(?<=^create table )\w+/gm) ?? [],
      );
      expect(Object.keys(tables).sort()).toEqual(created.sort());
      const empty = Object.entries(tables).flatMap(([table, rows]) =>
        Object.keys(rows[0])
          .filter((column) => rows.every((row) => row[column] === null))
          .map((column) => `${table}.${column}`),
      );
      expect(empty).toEqual([]);
    });

    test('just those tokens have ended that were meant to', () => {
      const ended = Object.entries(tokens).filter(([, { verdict }]) => !verdict.valid);
      expect(Object.fromEntries(ended.map(([name, { verdict }]) => [name, verdict.reason]))).toEqual({
        ofRevokedKey: 'untrusted_key',
        revoked: 'revoked',
        cancelled: 'revoked',
        ofDisabledUser: 'revoked',
        ofRemovedUser: 'revoked',
      });
    });

    test('there is a signing key in each state', () => {
      const { output } = views.find(({ args }) => args.join(' ') === 'keys list');
      expect(output.map(({ state }) => state)).toEqual(['next', 'active', 'retiring', 'revoked', 'retired']);
    });
  });
});
