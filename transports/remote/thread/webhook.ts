import type { WebhookTarget } from '../protocol'
import type { Sender } from './sender'
import { isSuccess, post, httpFailure } from './http'

export function createSender({ url, headers }: WebhookTarget): Sender {
  return {
    async deliver([{ body = '' }]) {
      const answer = await post(url, { 'content-type': 'application/json', ...headers }, body)
      if (!isSuccess(answer.status)) throw httpFailure(answer)
    },
  }
}
