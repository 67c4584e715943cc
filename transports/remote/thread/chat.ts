import { LEVELS } from '../../../src/output/levels'
import { clip, clipStart, jsonWithin, shrinkUntil } from '../text'
import { type Story, tracebackOf } from './story'

// Logged text goes only where a service shows it as it is: plain text, or a code block.

const SLACK = { header: 150, section: 3000 }
/** An embed may have 6,000 characters in all, which these stay below. */
const DISCORD = { title: 256, description: 4096, field: 1024, footer: 300 }
/** A message may have 28 KB, and Teams adds to what it is sent. */
const TEAMS = { bytes: 24_000, block: 8000 }

const RED = 0xc62828
const AMBER = 0xf9a825

/** The places where a zero-width space breaks up a mention, a link or the end of a code block. */
const LIVE = /@(?=everyone|here|channel)|<(?=[@!#]|\/?at\b|\w+:)|`(?=`)|\](?=\()|\{(?=\{)/gi

const inert = (text: string): string => text.replace(LIVE, '$&\u200b')

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' }
const slackText = (text: string): string =>
  inert(text).replace(/[&<>]/g, (character) => ENTITIES[character] ?? character)

const discordText = (text: string): string => inert(text).replace(/[\\*_~|`[\]<>]/g, '\\$&')

const fenced = (text: string): string => `\`\`\`\n${text}\n\`\`\``

/** `text`, cut so that it has at most `length` characters once it is escaped. */
function within(
  length: number,
  text: string,
  escape: (text: string) => string,
  cut = clip,
): string {
  const fits = (escaped: string): boolean => escaped.length <= length
  return shrinkUntil(fits, length, (room) => escape(cut(text, room)))
}

function partsOf(story: Story): Record<'footer' | 'notes' | 'traceback' | 'context', string> {
  const { levelName, source, time, fingerprint, message, tally, exception, context } = story
  return {
    footer: [levelName.toUpperCase(), source, time, fingerprint].join(' · '),
    notes: [message, ...tally].filter(Boolean).join('\n'),
    traceback: exception ? tracebackOf(exception) : '',
    context: context.map(([name, value]) => `${name}: ${value}`).join('\n'),
  }
}

export function slack(story: Story): object {
  const { footer, notes, traceback, context } = partsOf(story)
  const plain = (text: string, length: number): object => ({
    type: 'plain_text',
    text: within(length, text, inert),
    emoji: false,
  })
  const code = (text: string, cut: typeof clip): object => ({
    type: 'mrkdwn',
    text: within(SLACK.section, text, (part) => fenced(slackText(part)), cut),
    verbatim: true,
  })
  return {
    text: slackText(`${story.source}: ${story.title}`),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
    blocks: [
      { type: 'header', text: plain(story.title, SLACK.header) },
      { type: 'context', elements: [plain(footer, SLACK.section)] },
      notes && { type: 'section', text: plain(notes, SLACK.section) },
      traceback && { type: 'section', text: code(traceback, clipStart) },
      context && { type: 'section', text: code(context, clip) },
    ].filter(Boolean),
  }
}

export function discord(story: Story): object {
  const { footer, notes, traceback, context } = partsOf(story)
  const code = (text: string): string => fenced(inert(text))
  const head = notes && `${within(DISCORD.field, notes, code)}\n`
  const body = traceback && within(DISCORD.description - head.length, traceback, code, clipStart)
  const embed = {
    title: within(DISCORD.title, story.title, discordText),
    description: head + body || undefined,
    color: story.level >= LEVELS.error ? RED : AMBER,
    fields: context ? [{ name: 'Context', value: within(DISCORD.field, context, code) }] : [],
    footer: { text: within(DISCORD.footer, footer, inert) },
  }
  return { allowed_mentions: { parse: [] }, embeds: [embed] }
}

export function teams(story: Story): object {
  const { footer, notes, traceback, context } = partsOf(story)
  // Unlike a TextBlock, a TextRun takes no Markdown.
  const block = (text: string, style?: object): object => ({
    type: 'RichTextBlock',
    inlines: [{ type: 'TextRun', text: inert(text), ...style }],
  })
  const color = story.level >= LEVELS.error ? 'Attention' : 'Warning'
  const code = { fontType: 'Monospace', size: 'Small' }
  const card = (room: number): object => ({
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    msteams: { width: 'Full' },
    body: [
      block(story.title, { weight: 'Bolder', size: 'Medium', color }),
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
