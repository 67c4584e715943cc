export { email, type EmailOptions } from './email'
export { otlp, type OtlpOptions } from './otlp'
export { sentry, type SentryOptions } from './sentry'
export { webhook, type WebhookOptions } from './webhook'
