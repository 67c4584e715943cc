// The end of a Fetch API response, for a host that has no event for it.

/** Whether a body may be a stream. It goes by the headers, since reading `body` slows every response. */
export function isStreamed({ headers }: Response): boolean {
  const type = headers.get('content-type')
  if (headers.has('transfer-encoding') || type?.startsWith('text/event-stream')) return true
  // Under Bun a string body has no content-type until it is sent, so the lack of one says nothing.
  return type === null && !headers.has('content-length') && !process.versions.bun
}

export interface BodyListeners {
  onEnd(): void
  onCancel(): void
  onError(error: unknown): void
}

/** Gives a stream with the same chunks, which tells how it ended. */
export function watchBody(
  body: ReadableStream<Uint8Array>,
  listeners: BodyListeners,
): ReadableStream<Uint8Array> {
  const reader = body.getReader()
  let isCancelled = false
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const result = await reader.read().catch((error: unknown) => {
          listeners.onError(error)
          throw error
        })
        if (isCancelled) return
        if (!result.done) return controller.enqueue(result.value)
        listeners.onEnd()
        controller.close()
      },
      cancel(reason) {
        isCancelled = true
        listeners.onCancel()
        return reader.cancel(reason)
      },
    },
    // With room for a second chunk, a body of one ends even if a test never reads it.
    { highWaterMark: 2 },
  )
}
