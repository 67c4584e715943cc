import * as sdk from '@sentry/core'
import type { SentryTarget } from '../protocol'
import { type Sender, DeliveryError } from './sender'
import { type HttpResponse, isSuccess, post, httpFailure } from './http'
import { eventOf } from './sentry-event'

/** The SDK addresses and packs the event, and reads the rate limits. No client of it is made. */
export function createSender({ dsn, environment, release }: SentryTarget): Sender {
  const address = sdk.makeDsn(dsn)
  if (!address) throw new Error('Sentry does not take this DSN')
  const metadata = { sdk: { name: 'sentry.javascript.lastword', version: sdk.SDK_VERSION } }
  const url = sdk.getEnvelopeEndpointWithUrlEncodedAuth(address, undefined, metadata.sdk)
  let limits: Record<string, number> = {}
  const waitMs = (): number => sdk.disabledUntil(limits, 'error') - Date.now()

  return {
    async deliver([delivery]) {
      // Sentry also announces a limit in the answer to an event that it has taken.
      if (waitMs() > 0 && !delivery.isFatal) {
        throw new DeliveryError('its rate limit is reached', {
          retryable: true,
          retryAfterMs: waitMs(),
        })
      }
      const event = { ...eventOf(delivery), environment, release }
      const envelope = sdk.serializeEnvelope(sdk.createEventEnvelope(event, address, metadata))
      const headers = { 'content-type': 'application/x-sentry-envelope' }
      const answer = await post(url, headers, Buffer.from(envelope).toString())
      limits = sdk.updateRateLimits(limits, limitsIn(answer))
      if (isSuccess(answer.status)) return
      const failure = httpFailure(answer)
      if (waitMs() > 0) failure.details.retryAfterMs = waitMs()
      throw failure
    },
  }
}

function limitsIn({ status, headers }: HttpResponse): sdk.TransportMakeRequestResponse {
  return {
    statusCode: status,
    headers: {
      'x-sentry-rate-limits': headers['x-sentry-rate-limits']?.toString() ?? null,
      'retry-after': headers['retry-after'] ?? null,
    },
  }
}
