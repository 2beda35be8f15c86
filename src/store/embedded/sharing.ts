// Lets a command use the embedded database that a running server holds, by passing it the SQL.
import { messageOf } from '../../base/operator-error.js';
import { Refusal } from '../../base/refusal.js';
import { MINUTE } from '../../base/time.js';
import type { Database, Param, Sql } from '../database.js';
import type { Channel } from './channel.js';
import { oneSessionDatabase, type OneSession } from './one-session.js';

type Question =
  | { readonly ask: 'query'; readonly text: string; readonly params: readonly Param[] | undefined }
  | { readonly ask: 'script'; readonly text: string }
  | { readonly ask: 'flush' };

type Answer = { readonly result: unknown } | { readonly error: string };

/** The server waits for a guest that is in a transaction, so one that falls silent is cut off. */
const SILENCE_IN_TRANSACTION = MINUTE;

const isScript = (question: Question, ...texts: string[]): boolean =>
  question.ask === 'script' && texts.includes(question.text);

export async function serveGuest(guest: Channel, database: OneSession): Promise<void> {
  async function answer(question: Question, sql: Sql): Promise<void> {
    try {
      if (question.ask === 'query') guest.send({ result: await sql.query(question.text, question.params) });
      else await (question.ask === 'script' ? sql.script(question.text) : database.flush());
      if (question.ask !== 'query') guest.send({ result: undefined });
    } catch (error) {
      guest.send({ error: messageOf(error) });
    }
  }

  async function answerTransaction(begin: Question, sql: Sql): Promise<void> {
    let question: Question | undefined = begin;
    while (question) {
      await answer(question, sql);
      if (isScript(question, 'commit', 'rollback')) return;
      question = await guest.receive<Question>(SILENCE_IN_TRANSACTION);
    }
    await sql.script('rollback');
  }

  for (let question; (question = await guest.receive<Question>());) {
    const first = question;
    await (isScript(first, 'begin')
      ? database.exclusively((sql) => answerTransaction(first, sql))
      : answer(first, database));
  }
}

export function guestDatabase(server: Channel): Database {
  async function ask(question: Question): Promise<unknown> {
    server.send(question);
    const answer = await server.receive<Answer>();
    if (!answer)
      throw new Refusal('database_unavailable', undefined, 'The server stopped. Run the command again.');
    if ('error' in answer) throw new Error(answer.error);
    return answer.result;
  }

  // Questions and answers are matched by their order, so a flush takes its turn too.
  const database: OneSession = oneSessionDatabase(
    {
      query: async <Row>(text: string, params?: readonly Param[]) =>
        (await ask({ ask: 'query', text, params })) as Row[],
      script: async (text) => void (await ask({ ask: 'script', text })),
    },
    {
      flush: () => database.exclusively(async () => void (await ask({ ask: 'flush' }))),
      close: () => Promise.resolve(server.close()),
    },
  );
  return database;
}
