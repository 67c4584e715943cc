import { GetObjectCommand, S3Client } from '@aws-sdk/client-s3'
import axios from 'axios'
import got from 'got'
import ky from 'ky'
import nodeFetch from 'node-fetch'
import OpenAI from 'openai'
import Stripe from 'stripe'
import superagent from 'superagent'
import * as undici from 'undici'

const bearer = (secret) => ({ headers: { authorization: `Bearer ${secret}` } })
const closed = (port) => `http://127.0.0.1:${port}`
const api = axios.create({ proxy: false })
const gotOnce = got.extend({ retry: { limit: 0 } })

const s3At = (endpoint, secret) =>
  new S3Client({
    endpoint,
    region: 'eu-west-1',
    defaultsMode: 'legacy',
    forcePathStyle: true,
    maxAttempts: 1,
    credentials: { accessKeyId: 'test', secretAccessKey: secret, sessionToken: secret },
  })
const PRICES = { Bucket: 'orders', Key: 'prices.json' }

const stripeAt = (port, secret) =>
  new Stripe(secret, {
    host: '127.0.0.1',
    port,
    protocol: 'http',
    telemetry: false,
    maxNetworkRetries: 0,
  })

export default {
  'axios 401': [
    /401/,
    async ({ web, secret }) => {
      await api.post(`${web}/status/401`, { user: 'ada', password: secret }) // fails
    },
  ],
  'axios form': [
    /400/,
    async ({ web, secret }) => {
      await api.post(`${web}/status/400`, new URLSearchParams({ client_secret: secret })) // fails
    },
  ],
  'axios refused': [
    /ECONNREFUSED/,
    async ({ closedPort, secret }) => {
      await api.get(closed(closedPort), { auth: { username: 'app', password: secret } }) // fails
    },
  ],
  'axios timeout': [
    /timeout/,
    async ({ web, secret }) => {
      await api.get(`${web}/hang`, { timeout: 30, params: { api_key: secret } }) // fails
    },
  ],
  'axios OAuth callback': [
    /400/,
    async ({ web, secret }) => {
      await api.get(`${web}/status/400/callback?code=${secret}&state=xyz`) // fails
    },
  ],
  'got 404': [
    /404/,
    async ({ web, secret }) => {
      await gotOnce(`${web}/status/404/users/alice`, bearer(secret)) // fails
    },
  ],
  'got 500': [
    /500/,
    async ({ web, secret }) => {
      await gotOnce.post(`${web}/status/500`, { json: { password: secret } }).json() // fails
    },
  ],
  'got refused': [
    /ECONNREFUSED/,
    async ({ closedPort, secret }) => {
      await gotOnce(closed(closedPort), { username: 'app', password: secret }) // fails
    },
  ],
  'got timeout': [
    /Timeout/,
    async ({ web, secret }) => {
      await gotOnce(`${web}/hang?token=${secret}`, { timeout: { request: 30 } }) // fails
    },
  ],
  'got bad JSON': [
    /JSON/,
    async ({ web, secret }) => {
      await gotOnce(`${web}/html`, bearer(secret)).json() // fails
    },
  ],
  'undici refused': [
    /ECONNREFUSED/,
    async ({ closedPort, secret }) => {
      await undici.request(closed(closedPort), bearer(secret)) // fails
    },
  ],
  'undici reset': [
    /closed/,
    async ({ web, secret }) => {
      await undici.request(`${web}/reset`, bearer(secret)) // fails
    },
  ],
  'undici 503': [
    /Response Error/,
    async ({ web, secret }) => {
      const dispatcher = new undici.Agent().compose(undici.interceptors.responseError())
      await undici.request(`${web}/status/503`, { dispatcher, ...bearer(secret) }) // fails
    },
  ],
  'node-fetch refused': [
    /ECONNREFUSED/,
    async ({ closedPort, secret }) => {
      await nodeFetch(`${closed(closedPort)}/?access_token=${secret}`) // fails
    },
  ],
  'ky 403': [
    /403/,
    async ({ web, secret }) => {
      await ky.post(`${web}/status/403`, { json: { password: secret }, ...bearer(secret) }) // fails
    },
  ],
  'ky timeout': [
    /timed out/,
    async ({ web, secret }) => {
      await ky(`${web}/hang?api_key=${secret}`, { timeout: 30, retry: 0 }) // fails
    },
  ],
  'superagent 429': [
    /Too Many/,
    async ({ web, secret }) => {
      await superagent.post(`${web}/status/429`).auth('app', secret).send({ secret }) // fails
    },
  ],
  'superagent refused': [
    /ECONNREFUSED/,
    async ({ closedPort, secret }) => {
      await superagent.get(closed(closedPort)).set('x-api-key', secret) // fails
    },
  ],
  'S3 denied': [
    /Access Denied/,
    async ({ web, secret }) => {
      await s3At(web, secret).send(new GetObjectCommand(PRICES)) // fails
    },
  ],
  'S3 refused': [
    /ECONNREFUSED/,
    async ({ closedPort, secret }) => {
      await s3At(closed(closedPort), secret).send(new GetObjectCommand(PRICES)) // fails
    },
  ],
  'stripe 401': [
    /not allowed/,
    async ({ port, secret }) => {
      await stripeAt(port, secret).customers.create({ name: 'ada' }) // fails
    },
  ],
  'stripe refused': [
    /connection/,
    async ({ closedPort, secret }) => {
      await stripeAt(closedPort, secret).customers.retrieve('cus_1') // fails
    },
  ],
  'openai 401': [
    /401/,
    async ({ web, secret }) => {
      await new OpenAI({ baseURL: web, apiKey: secret, maxRetries: 0 }).models.list() // fails
    },
  ],
  'openai reset': [
    /Connection/,
    async ({ web, secret }) => {
      const client = new OpenAI({ baseURL: `${web}/reset`, apiKey: secret, maxRetries: 0 })
      await client.embeddings.create({ model: 'small', input: 'text' }) // fails
    },
  ],
}

/** Each of these is run once for each input, and has to give this many groups. */
export const groups = {
  'axios statuses': [3, [401, 404, 429], ({ web }, status) => api.get(`${web}/status/${status}`)],
  'got paths': [1, ['alice', 'bob'], ({ web }, name) => gotOnce(`${web}/status/404/users/${name}`)],
}
