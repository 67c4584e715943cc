import { createTransport } from 'nodemailer'
import { messageOf, tryGet } from '../../../src/record/read'
import type { EmailTarget, Parcel } from '../protocol'
import { textOf } from '../text'
import { type Courier, Failure, isAboutCertificate, SILENCE_MS } from './courier'
import { htmlBody } from './mail-html'
import { subjectOf, textBody } from './mail-text'
import { storyOf } from './story'

/** nodemailer's codes for a server that could not be reached, or that went away. */
const PASSING = new Set<unknown>(['ECONNECTION', 'ETIMEDOUT', 'ESOCKET', 'EDNS', 'EPROXY'])

interface Refusal {
  address: string
  /** The server's reply, which starts with its code. */
  reply: string
  passing: boolean
}

export function courier({ smtp, from, to }: EmailTarget): Courier {
  const mailer = createTransport({
    dnsTimeout: SILENCE_MS,
    connectionTimeout: SILENCE_MS,
    greetingTimeout: SILENCE_MS,
    // A server may scan a message before it takes it.
    socketTimeout: 3 * SILENCE_MS,
    ...(typeof smtp === 'string' ? { url: smtp } : (withBuffers(smtp) as object)),
  })
  const domain = /@([\w.-]+)>?\s*$/.exec(from)?.[1] ?? 'lastword.invalid'
  /** Those who are still owed a mail that others have got. */
  const owed = new WeakMap<Parcel, string[]>()

  return {
    async deliver([parcel]) {
      const story = storyOf(parcel)
      const mail = {
        from,
        to,
        ...(owed.has(parcel) && { envelope: { from, to: owed.get(parcel) } }),
        messageId: `<${parcel.id}@${domain}>`,
        subject: subjectOf(story),
        text: textBody(story),
        html: htmlBody(story),
        // The first keeps out-of-office replies away (RFC 3834). The others are for mail filters.
        headers: {
          'Auto-Submitted': 'auto-generated',
          'X-Lastword-Fingerprint': story.fingerprint,
          'X-Lastword-Count': String(story.count),
        },
      }
      const result: unknown = await mailer.sendMail(mail).catch((error: unknown) => {
        throw failureOf(error, owed.has(parcel))
      })
      const refusals = refusalsIn(result)
      if (refusals.length === 0) return
      owed.set(
        parcel,
        refusals.filter(({ passing }) => passing).map(({ address }) => address),
      )
      throw refusalOf(refusals, true)
    },
  }
}

/** In SMTP, a reply from 400 to 499 asks for another attempt, and one from 500 forbids it. */
const asksAgain = (reply: unknown): boolean => typeof reply === 'number' && reply < 500

/** A mail that someone has got is not lost. */
const PARTIAL = { partial: true, refused: 0 }

function failureOf(error: unknown, partial: boolean): Failure {
  const refusals = refusalsIn(error)
  if (refusals.length > 0) return refusalOf(refusals, partial)
  const code = tryGet(error, 'code')
  const reply = tryGet(error, 'responseCode')
  const message = messageOf(error)
  const isUnreachable = PASSING.has(code) && !isAboutCertificate(message)
  return new Failure(message, {
    code: typeof code === 'string' ? code : undefined,
    passing: typeof reply === 'number' ? asksAgain(reply) : isUnreachable,
    ...(partial && PARTIAL),
  })
}

/** nodemailer lists them on its result, or on its error if no recipient was accepted. */
function refusalsIn(outcome: unknown): Refusal[] {
  const errors = tryGet(outcome, 'rejectedErrors')
  return (Array.isArray(errors) ? errors : []).map((error: unknown) => ({
    address: textOf(tryGet(error, 'recipient')),
    reply: textOf(tryGet(error, 'response')),
    passing: asksAgain(tryGet(error, 'responseCode')),
  }))
}

function refusalOf(refusals: Refusal[], partial: boolean): Failure {
  const list = refusals.map(({ address, reply }) => `${address} (${reply})`)
  return new Failure(`the server refused ${list.join(', ')}`, {
    code: 'EENVELOPE',
    passing: refusals.some(({ passing }) => passing),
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
