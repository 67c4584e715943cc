import { LEVELS } from '../../src/output/levels'
import { clip, clipStart, jsonWithin, shrinkUntil } from './text'
import { type AlertText, tracebackOf } from './alert-text'

// The messages for Slack, Discord and Teams.
// Logged text goes only where a service shows it as it is: plain text, or a code block.

const SLACK = { header: 150, section: 3000 }
/** An embed may have 6,000 characters in all, which these stay below. */
const DISCORD = { title: 256, description: 4096, field: 1024, footer: 300 }
/** A message may have 28 KB, and Teams adds to what it is sent. */
const TEAMS = { bytes: 24_000, block: 8000 }

const RED = 0xc62828
const AMBER = 0xf9a825

/** The places where a zero-width space breaks up a mention, a link or the end of a code block. */
const MARKUP = /@(?=everyone|here|channel)|<(?=[@!#]|\/?at\b|\w+:)|`(?=`)|\](?=\()|\{(?=\{)/gi

const disableMarkup = (text: string): string => text.replace(MARKUP, '$&\u200b')

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' }
const slackText = (text: string): string =>
  disableMarkup(text).replace(/[&<>]/g, (character) => ENTITIES[character] ?? character)

const discordText = (text: string): string => disableMarkup(text).replace(/[\\*_~|`[\]<>]/g, '\\$&')

const fenced = (text: string): string => `\`\`\`\n${text}\n\`\`\``

/** `text`, cut so that it has at most `length` characters once it is escaped. */
function escapeWithin(
  length: number,
  text: string,
  escape: (text: string) => string,
  cut = clip,
): string {
  const fits = (escaped: string): boolean => escaped.length <= length
  return shrinkUntil(fits, length, (room) => escape(cut(text, room)))
}

function partsOf(alert: AlertText): Record<'footer' | 'notes' | 'traceback' | 'context', string> {
  const { levelName, source, time, fingerprint, message, countLines, exception, context } = alert
  return {
    footer: [levelName.toUpperCase(), source, time, fingerprint].join(' · '),
    notes: [message, ...countLines].filter(Boolean).join('\n'),
    traceback: exception ? tracebackOf(exception) : '',
    context: context.map(([name, value]) => `${name}: ${value}`).join('\n'),
  }
}

export function slack(alert: AlertText): object {
  const { footer, notes, traceback, context } = partsOf(alert)
  const plain = (text: string, length: number): object => ({
    type: 'plain_text',
    text: escapeWithin(length, text, disableMarkup),
    emoji: false,
  })
  const code = (text: string, cut: typeof clip): object => ({
    type: 'mrkdwn',
    text: escapeWithin(SLACK.section, text, (part) => fenced(slackText(part)), cut),
    verbatim: true,
  })
  return {
    text: slackText(`${alert.source}: ${alert.title}`),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
    blocks: [
      { type: 'header', text: plain(alert.title, SLACK.header) },
      { type: 'context', elements: [plain(footer, SLACK.section)] },
      notes && { type: 'section', text: plain(notes, SLACK.section) },
      traceback && { type: 'section', text: code(traceback, clipStart) },
      context && { type: 'section', text: code(context, clip) },
    ].filter(Boolean),
  }
}

export function discord(alert: AlertText): object {
  const { footer, notes, traceback, context } = partsOf(alert)
  const code = (text: string): string => fenced(disableMarkup(text))
  const head = notes && `${escapeWithin(DISCORD.field, notes, code)}\n`
  const body =
    traceback && escapeWithin(DISCORD.description - head.length, traceback, code, clipStart)
  const embed = {
    title: escapeWithin(DISCORD.title, alert.title, discordText),
    description: head + body || undefined,
    color: alert.level >= LEVELS.error ? RED : AMBER,
    fields: context ? [{ name: 'Context', value: escapeWithin(DISCORD.field, context, code) }] : [],
    footer: { text: escapeWithin(DISCORD.footer, footer, disableMarkup) },
  }
  return { allowed_mentions: { parse: [] }, embeds: [embed] }
}

export function teams(alert: AlertText): object {
  const { footer, notes, traceback, context } = partsOf(alert)
  // Unlike a TextBlock, a TextRun takes no Markdown.
  const block = (text: string, style?: object): object => ({
    type: 'RichTextBlock',
    inlines: [{ type: 'TextRun', text: disableMarkup(text), ...style }],
  })
  const color = alert.level >= LEVELS.error ? 'Attention' : 'Warning'
  const code = { fontType: 'Monospace', size: 'Small' }
  const card = (room: number): object => ({
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    msteams: { width: 'Full' },
    body: [
      block(alert.title, { weight: 'Bolder', size: 'Medium', color }),
      block(footer, { isSubtle: true, size: 'Small' }),
      notes && block(clip(notes, room)),
      traceback && block(clipStart(traceback, room), code),
      context && block(clip(context, room), code),
    ].filter(Boolean),
  })
  const content = shrinkUntil(jsonWithin(TEAMS.bytes), TEAMS.block, card)
  const contentType = 'application/vnd.microsoft.card.adaptive'
  return { type: 'message', attachments: [{ contentType, contentUrl: null, content }] }
}
