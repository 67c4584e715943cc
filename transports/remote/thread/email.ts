import { createTransport } from 'nodemailer'
import { messageOf, peek } from '../../../src/record/read'
import type { EmailTarget } from '../protocol'
import { type Courier, Failure, isAboutCertificate, SILENCE_MS } from './courier'
import { htmlBody } from './mail-html'
import { subjectOf, textBody } from './mail-text'
import { storyOf } from './story'

/** nodemailer's codes for a server that could not be reached, or that went away. */
const PASSING = new Set<unknown>(['ECONNECTION', 'ETIMEDOUT', 'ESOCKET', 'EDNS', 'EPROXY'])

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

  return {
    async deliver([parcel]) {
      const story = storyOf(parcel)
      const mail = {
        from,
        to,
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
      const { rejected = [] } = await mailer.sendMail(mail).catch(rethrow)
      if (rejected.length === 0) return
      throw new Failure(`the server refused ${rejected.length} of the recipients`, { refused: 0 })
    },
  }
}

/** In SMTP, a reply from 400 to 499 asks for another attempt, and one from 500 forbids it. */
function rethrow(error: unknown): never {
  const code = peek(error, 'code')
  const reply = peek(error, 'responseCode')
  const message = messageOf(error)
  const isUnreachable = PASSING.has(code) && !isAboutCertificate(message)
  const passing = typeof reply === 'number' ? reply < 500 : isUnreachable
  throw new Failure(message, {
    code: typeof code === 'string' ? code : undefined,
    passing,
  })
}

/** A key or a certificate that was a Buffer arrives in a thread as a Uint8Array. */
function withBuffers(value: unknown): unknown {
  if (value instanceof Uint8Array) return Buffer.from(value)
  if (Array.isArray(value)) return value.map(withBuffers)
  if (typeof value !== 'object' || value?.constructor !== Object) return value
  return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, withBuffers(one)]))
}
