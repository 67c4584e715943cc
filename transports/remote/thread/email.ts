import { createTransport } from 'nodemailer'
import { messageOf, tryGet } from '../../../src/record/read'
import type { EmailTarget, Delivery } from '../protocol'
import { clip, clipStart, textOf } from '../text'
import { type Sender, DeliveryError, isAboutCertificate, IDLE_TIMEOUT_MS } from './sender'
import { htmlBody } from './mail-html'
import { type AlertText, alertTextOf, tracebackOf } from '../alert-text'

const SUBJECT_LENGTH = 240
const TRACEBACK_LENGTH = 64 * 1024

/** nodemailer's codes for a server that could not be reached, or that went away. */
const RETRYABLE = new Set<unknown>(['ECONNECTION', 'ETIMEDOUT', 'ESOCKET', 'EDNS', 'EPROXY'])

interface Refusal {
  address: string
  /** The server's reply, which starts with its code. */
  reply: string
  retryable: boolean
}

export function createSender({ smtp, from, to }: EmailTarget): Sender {
  const mailer = createTransport({
    dnsTimeout: IDLE_TIMEOUT_MS,
    connectionTimeout: IDLE_TIMEOUT_MS,
    greetingTimeout: IDLE_TIMEOUT_MS,
    // A server may scan a message before it takes it.
    socketTimeout: 3 * IDLE_TIMEOUT_MS,
    ...(typeof smtp === 'string' ? { url: smtp } : (withBuffers(smtp) as object)),
  })
  const domain = /@([\w.-]+)>?\s*$/.exec(from)?.[1] ?? 'lastword.invalid'
  /** For a mail that only some recipients have accepted: the others, who get the retry. */
  const retryRecipients = new WeakMap<Delivery, string[]>()

  return {
    async deliver([delivery]) {
      const alert = alertTextOf(delivery)
      const mail = {
        from,
        to,
        ...(retryRecipients.has(delivery) && {
          envelope: { from, to: retryRecipients.get(delivery) },
        }),
        messageId: `<${delivery.id}@${domain}>`,
        subject: subjectOf(alert),
        text: textBody(alert),
        html: htmlBody(alert),
        // The first keeps out-of-office replies away (RFC 3834). The others are for mail filters.
        headers: {
          'Auto-Submitted': 'auto-generated',
          'X-Lastword-Fingerprint': alert.fingerprint,
          'X-Lastword-Count': String(alert.count),
        },
      }
      const result: unknown = await mailer.sendMail(mail).catch((error: unknown) => {
        throw failureOf(error, retryRecipients.has(delivery))
      })
      const refusals = refusalsIn(result)
      if (refusals.length === 0) return
      retryRecipients.set(
        delivery,
        refusals.filter(({ retryable }) => retryable).map(({ address }) => address),
      )
      throw refusalOf(refusals, true)
    },
  }
}

function subjectOf({ source, levelName, title, count }: AlertText): string {
  const head = `[${source}] ${levelName.toUpperCase()}${count > 1 ? ` (${count} times)` : ''}`
  // A mail client would decode an "encoded word" into any text at all, line breaks included.
  return clip(`${head}: ${title}`, SUBJECT_LENGTH).replaceAll('=?', '= ?')
}

function textBody(alert: AlertText): string {
  const { title, message, levelName, source, time, countLines, exception, context, breadcrumbs } =
    alert
  const list = (heading: string, lines: string[]): string[] =>
    lines.length > 0 ? [heading, ...lines.map((line) => `  ${line}`)] : []
  const paragraphs = [
    [title, ...(message ? [message] : []), `${levelName.toUpperCase()} in ${source} at ${time}`],
    countLines,
    exception ? [clipStart(tracebackOf(exception), TRACEBACK_LENGTH)] : [],
    list(
      'Context',
      context.map(([name, value]) => `${name}: ${value}`),
    ),
    list('Breadcrumbs', breadcrumbs),
    [`Fingerprint ${alert.fingerprint}`],
  ]
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n')
}

/** In SMTP, a reply from 400 to 499 asks for another attempt, and one from 500 forbids it. */
const isRetryableReply = (reply: unknown): boolean => typeof reply === 'number' && reply < 500

/** A mail that some recipients have accepted does not count as lost. */
const PARTIAL = { partial: true, refused: 0 }

function failureOf(error: unknown, partial: boolean): DeliveryError {
  const refusals = refusalsIn(error)
  if (refusals.length > 0) return refusalOf(refusals, partial)
  const code = tryGet(error, 'code')
  const reply = tryGet(error, 'responseCode')
  const message = messageOf(error)
  const isUnreachable = RETRYABLE.has(code) && !isAboutCertificate(message)
  return new DeliveryError(message, {
    code: typeof code === 'string' ? code : undefined,
    retryable: typeof reply === 'number' ? isRetryableReply(reply) : isUnreachable,
    ...(partial && PARTIAL),
  })
}

/** nodemailer lists refused recipients on its result, or on its error if all were refused. */
function refusalsIn(outcome: unknown): Refusal[] {
  const errors = tryGet(outcome, 'rejectedErrors')
  return (Array.isArray(errors) ? errors : []).map((error: unknown) => ({
    address: textOf(tryGet(error, 'recipient')),
    reply: textOf(tryGet(error, 'response')),
    retryable: isRetryableReply(tryGet(error, 'responseCode')),
  }))
}

function refusalOf(refusals: Refusal[], partial: boolean): DeliveryError {
  const list = refusals.map(({ address, reply }) => `${address} (${reply})`)
  return new DeliveryError(`the server refused ${list.join(', ')}`, {
    code: 'EENVELOPE',
    retryable: refusals.some(({ retryable }) => retryable),
    ...(partial && PARTIAL),
  })
}

/** A key or a certificate that was a Buffer arrives in a thread as a Uint8Array. */
function withBuffers(value: unknown): unknown {
  if (value instanceof Uint8Array) return Buffer.from(value)
  if (Array.isArray(value)) return value.map(withBuffers)
  if (typeof value !== 'object' || value?.constructor !== Object) return value
  return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, withBuffers(one)]))
}
