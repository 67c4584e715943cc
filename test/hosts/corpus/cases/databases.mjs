import { once } from 'node:events'
import { drizzle } from 'drizzle-orm/node-postgres'
import { pgTable, text } from 'drizzle-orm/pg-core'
import IORedis from 'ioredis'
import knex from 'knex'
import { Kysely, PostgresDialect } from 'kysely'
import pg from 'pg'
import postgresJs from 'postgres'
import { createClient } from 'redis'
import { DataTypes, Sequelize } from 'sequelize'

const INSERT = 'insert into users (email, name, password) values ($1, $2, $3)'
const ada = (password) => ({ email: 'ada@example.com', name: 'ada2', password })
const users = pgTable('users', { email: text(), name: text(), password: text() })

const poolOf = ({ postgres }) => new pg.Pool({ connectionString: postgres })
const knexOf = ({ postgres }) => knex({ client: 'pg', connection: postgres, log: { warn() {} } })
const kyselyOf = (settings) =>
  new Kysely({ dialect: new PostgresDialect({ pool: poolOf(settings) }) })
const withPort = (url, port) => Object.assign(new URL(url), { port }).href
const wrongPassword = (url) => url.replace('@', 'x@')

function userModel({ postgres }) {
  const { STRING } = DataTypes
  const password = { type: STRING, validate: { len: [0, 30] } }
  const options = { tableName: 'users', timestamps: false }
  return new Sequelize(postgres, { logging: false }).define(
    'User',
    { email: STRING, name: STRING, password },
    options,
  )
}

const ioredisAt = (url) =>
  new IORedis(url, { retryStrategy: null, maxRetriesPerRequest: 0 }).on('error', () => {})
const redisAt = (url) =>
  createClient({ url, socket: { reconnectStrategy: false } }).on('error', () => {})

export default {
  'pg unique': [
    /unique/,
    async (settings) => {
      await poolOf(settings).query(INSERT, Object.values(ada(settings.secret))) // fails
    },
  ],
  'pg not null': [
    /not-null/,
    async (settings) => {
      await poolOf(settings).query(INSERT, ['eve@example.com', null, settings.secret]) // fails
    },
  ],
  'pg missing table': [
    /does not exist/,
    async (settings) => {
      await poolOf(settings).query('select * from sessions where token = $1', [settings.secret]) // fails
    },
  ],
  'pg callback': [
    /syntax/,
    (settings) =>
      new Promise((_, reject) => {
        poolOf(settings).query('selct $1', [settings.secret], reject) // fails
      }),
  ],
  'pg wrong password': [
    /authentication/,
    async ({ postgres }) => {
      await new pg.Client(wrongPassword(postgres)).connect() // fails
    },
  ],
  'pg refused': [
    /ECONNREFUSED/,
    async ({ postgres, closedPort }) => {
      await new pg.Client(withPort(postgres, closedPort)).connect() // fails
    },
  ],
  'pg idle client': [
    /terminat/,
    async (settings) => {
      const pool = poolOf(settings)
      const { rows } = await pool.query('select pg_backend_pid() as pid')
      void poolOf(settings).query('select pg_terminate_backend($1)', [rows[0].pid])
      await once(pool, 'never') // fails
    },
  ],
  'postgres unique': [
    /unique/,
    async ({ postgres, secret }) => {
      const sql = postgresJs(postgres)
      await sql`insert into users ${sql(ada(secret))}` // fails
    },
  ],
  'postgres wrong password': [
    /authentication/,
    async ({ postgres }) => {
      await postgresJs(wrongPassword(postgres))`select 1` // fails
    },
  ],
  'knex unique': [
    /unique/,
    async (settings) => {
      await knexOf(settings)('users').insert(ada(settings.secret)) // fails
    },
  ],
  'knex missing column': [
    /does not exist/,
    async (settings) => {
      await knexOf(settings)('users').where({ token: settings.secret }).first() // fails
    },
  ],
  'knex transaction': [
    /not-null/,
    async (settings) => {
      await knexOf(settings).transaction(async (trx) => {
        await trx('users').insert({ password: settings.secret }) // fails
      })
    },
  ],
  'knex refused': [
    /ECONNREFUSED/,
    async ({ postgres, closedPort }) => {
      await knexOf({ postgres: withPort(postgres, closedPort) }).raw('select 1') // fails
    },
  ],
  'sequelize unique': [
    /Validation error/,
    async (settings) => {
      await userModel(settings).create(ada(settings.secret)) // fails
    },
  ],
  'sequelize not null': [
    /not-null/,
    async (settings) => {
      await userModel(settings).create({ password: settings.secret }) // fails
    },
  ],
  'sequelize validation': [
    /len on password/,
    async (settings) => {
      await userModel(settings).create(ada(settings.secret.repeat(2))) // fails
    },
  ],
  'sequelize wrong password': [
    /authentication/,
    async ({ postgres }) => {
      await userModel({ postgres: wrongPassword(postgres) }).findAll() // fails
    },
  ],
  'drizzle unique': [
    /Failed query/,
    async (settings) => {
      await drizzle(poolOf(settings)).insert(users).values(ada(settings.secret)) // fails
    },
  ],
  'drizzle not null': [
    /Failed query/,
    async (settings) => {
      await drizzle(poolOf(settings)).update(users).set({ name: null, password: settings.secret }) // fails
    },
  ],
  'kysely unique': [
    /unique/,
    async (settings) => {
      await kyselyOf(settings).insertInto('users').values(ada(settings.secret)).execute() // fails
    },
  ],
  'ioredis wrong password': [
    /WRONGPASS/,
    async ({ redis }) => {
      await ioredisAt(wrongPassword(redis)).get('prices') // fails
    },
  ],
  'ioredis wrong type': [
    /not an integer/,
    async ({ redis }) => {
      const client = ioredisAt(redis)
      await client.set('name', 'ada')
      await client.incr('name') // fails
    },
  ],
  'ioredis unknown command': [
    /unknown command/,
    async ({ redis }) => {
      await ioredisAt(redis).call('fetch', 'prices') // fails
    },
  ],
  'ioredis refused': [
    /closed/,
    async ({ redis, closedPort }) => {
      await ioredisAt(withPort(redis, closedPort)).get('prices') // fails
    },
  ],
  'redis wrong password': [
    /WRONGPASS/,
    async ({ redis }) => {
      await redisAt(wrongPassword(redis)).connect() // fails
    },
  ],
  'redis wrong type': [
    /WRONGTYPE/,
    async ({ redis }) => {
      const client = await redisAt(redis).connect()
      await client.set('name', 'ada')
      await client.lPush('name', 'bob') // fails
    },
  ],
  'redis not connected': [
    /closed/,
    async ({ redis }) => {
      await redisAt(redis).get('prices') // fails
    },
  ],
}

export const groups = {
  'unique constraints': [
    2,
    [
      ['ada@example.com', 'new', ''],
      ['new@example.com', 'ada', ''],
    ],
    (settings, row) => poolOf(settings).query(INSERT, row),
  ],
  'missing tables': [
    2,
    ['carts', 'stock'],
    (settings, table) => poolOf(settings).query(`select * from ${table}`),
  ],
  'drizzle inserts': [
    1,
    ['ada', 'bob'],
    (settings, name) => drizzle(poolOf(settings)).insert(users).values({ name }),
  ],
  'knex lists': [
    1,
    [[1], [1, 2], [1, 2, 3]],
    (settings, ids) => knexOf(settings)('carts').whereIn('id', ids),
  ],
}
