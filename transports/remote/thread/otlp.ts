import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http'
import { AsyncLocalStorage } from 'node:async_hooks'
import { subscribe } from 'node:diagnostics_channel'
import type { ClientRequest } from 'node:http'
import { tryGet } from '../../../src/record/read'
import type { OtlpTarget } from '../protocol'
import { textOf } from '../text'
import { type Sender, DeliveryError, networkFailure } from './sender'
import { type HttpResponse, readResponse, isSuccess, httpFailure } from './http'
import { createRecordConverter } from './otlp-record'

/** As many records as OpenTelemetry's own processor sends, and well below a Collector's body limit. */
const BATCH = { records: 512, bytes: 1024 * 1024, lingerMs: 200 }

/** The statuses that the OTLP specification allows another attempt after. */
const RETRYABLE = new Set([429, 502, 503, 504])

type Watcher = (failure: DeliveryError | undefined) => void

export function createSender(target: OtlpTarget): Sender {
  const exporter = new OTLPLogExporter({ url: target.url, headers: target.headers })
  const recordOf = createRecordConverter(target)
  const watchers = watchRequests()

  return {
    batch: BATCH,
    async deliver(deliveries, warn) {
      let last: DeliveryError | undefined
      const watcher: Watcher = (failure) => {
        last = failure
        // The exporter makes a few more attempts by itself, and says nothing meanwhile.
        if (failure?.details.retryable) warn(failure)
      }
      const records = deliveries.map(recordOf)
      const { error } = await new Promise<{ error?: Error }>((resolve) => {
        watchers.run(watcher, () => exporter.export(records, resolve))
      })
      // The answer is read by the exporter first.
      await new Promise(setImmediate)
      if (last) throw last
      if (error) throw networkFailure(error)
    },
  }
}

/** Watches the exporter's requests. Its result omits the status, Retry-After and partial success. */
function watchRequests(): AsyncLocalStorage<Watcher> {
  const watchers = new AsyncLocalStorage<Watcher>()
  subscribe('http.client.request.start', (message) => {
    const { request } = message as { request: ClientRequest }
    const watcher = watchers.getStore()
    request.on('error', (error) => watcher?.(networkFailure(error)))
    request.on('response', (response) => {
      void readResponse(response).then((answer) => watcher?.(failureIn(answer)))
    })
  })
  return watchers
}

function failureIn(answer: HttpResponse): DeliveryError | undefined {
  if (!isSuccess(answer.status)) return httpFailure(answer, RETRYABLE.has(answer.status))
  const partial = tryGet(parsed(answer.body), 'partialSuccess')
  const refused = Number(tryGet(partial, 'rejectedLogRecords'))
  if (!(refused > 0)) return undefined
  const reason = textOf(tryGet(partial, 'errorMessage'))
  return new DeliveryError(`the server refused some records${reason && `: ${reason}`}`, { refused })
}

function parsed(body: string): unknown {
  try {
    return JSON.parse(body)
  } catch {
    return undefined
  }
}
