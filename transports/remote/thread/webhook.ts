import { alertData } from '../parse-record'
import type { Delivery, WebhookTarget } from '../protocol'
import { discord, slack, teams } from './chat'
import type { Sender } from './sender'
import { isSuccess, post, httpFailure } from './http'
import { alertTextOf } from './alert-text'

const CHATS = { slack, discord, teams }

export function createSender({ url, format, headers }: WebhookTarget): Sender {
  const payload = (delivery: Delivery): object =>
    format === 'json' ? alertData(delivery) : CHATS[format](alertTextOf(delivery))

  return {
    async deliver([delivery]) {
      const body = delivery.body ?? JSON.stringify(payload(delivery))
      const answer = await post(url, { 'content-type': 'application/json', ...headers }, body)
      if (!isSuccess(answer.status)) throw httpFailure(answer)
    },
  }
}
