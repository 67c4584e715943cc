import { alertData } from '../alert'
import { readEntry } from '../entry'
import type { Parcel, WebhookTarget } from '../protocol'
import { discord, slack, teams } from './chat'
import type { Courier } from './courier'
import { isSuccess, post, refusal } from './http'
import { storyOf } from './story'

const CHATS = { slack, discord, teams }

export function courier({ url, format, headers }: WebhookTarget): Courier {
  const payload = (parcel: Parcel): object =>
    format === 'json' ? alertData(parcel, readEntry(parcel)) : CHATS[format](storyOf(parcel))

  return {
    async deliver([parcel]) {
      const body = parcel.body ?? JSON.stringify(payload(parcel))
      const answer = await post(url, { 'content-type': 'application/json', ...headers }, body)
      if (!isSuccess(answer.status)) throw refusal(answer)
    },
  }
}
