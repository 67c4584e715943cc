import { alertTextOf } from './alert-text'
import { discord, slack, teams } from './chat'
import { alertData } from './parse-record'
import type { AlertData, Delivery, WebhookFormat } from './protocol'

const CHATS = { slack, discord, teams }

/** The JSON that a webhook posts. Its thread could not make it in a bundle: see thread/main.ts. */
export function bodyOf(
  alert: Delivery,
  format: WebhookFormat | ((alert: AlertData) => object),
): string {
  if (format === 'json') return JSON.stringify(alertData(alert))
  if (typeof format === 'string') return JSON.stringify(CHATS[format](alertTextOf(alert)))
  const body: unknown = format(alertData(alert))
  if (typeof body === 'object' && body !== null && !('then' in body)) return JSON.stringify(body)
  // An async function's rejection must not end the process.
  Promise.resolve(body).catch(() => {})
  throw new TypeError('its format function must return an object, and cannot be async')
}
