import { invalidConfig, type Config } from '@cachetree/core';
import { checkSchemaVersion, type Sighting } from '@cachetree/core/internal';
import { LOOK, visit } from './meeting-statements.ts';
import { closingOnFailure, noSchema } from './open.ts';
import { SCHEMA_VERSION } from './schema.ts';
import { Session, SessionError } from './session.ts';
import { textOf } from './wire.ts';

const NO_PRIVILEGE = '42501';

type Look = Record<'name' | 'is_owned' | 'has_tables' | 'is_reader', string>;

export async function findOwner(config: Config, ticketHash: string): Promise<Sighting> {
  const session = await Session.create(config);
  const sighting = await closingOnFailure(session, config, async () => {
    await session.connect();
    return look(session, config, ticketHash);
  });
  await session.close();
  return sighting;
}

async function look(session: Session, config: Config, ticketHash: string): Promise<Sighting> {
  const [schema] = await session.query<Look>(LOOK);
  if (!schema) throw noSchema(session, config);
  const refuse = (cause: string): never => {
    throw invalidConfig(config, 'store', `${cause}. Only a user who can write the store may join`);
  };
  if (schema.is_reader === 't') refuse(`${session.place}: default_transaction_read_only is on`);
  const isOwned = schema.is_owned === 't';
  if (!isOwned || schema.has_tables === 'f') return { isOwned };

  const [found] = await session
    .query<{ schema_version: string; body: string | null }>(visit(schema.name), [
      Buffer.from(ticketHash),
      session.patienceMs,
    ])
    .catch((error: unknown) => {
      if (error instanceof SessionError && error.sqlState === NO_PRIVILEGE) refuse(error.message);
      throw error;
    });
  if (!found) return { isOwned };
  const versions = { found: Number(found.schema_version), supported: SCHEMA_VERSION };
  checkSchemaVersion(config, `schema ${schema.name} of ${session.place}`, versions);
  return found.body === null ? { isOwned } : { isOwned, announcement: textOf(found.body) };
}
