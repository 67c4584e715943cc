import { SECRET_HINTS } from './secret-keys'

/** The name of every secret has one of these in it, be it a key or a parameter. */
export const NAME_HINTS = `${SECRET_HINTS}|sig|code|assertion|saml`

/** Names that are secret only as parameters of a URL. */
const SECRET_PARAMETER =
  /^(?:key|sig|(?:.*-)?signature|code_verifier|client_assertion|SAMLResponse)$/i

/** What stands near a `code` that is OAuth's, and not that of a country or a voucher. */
const SIGN_OF_OAUTH = /\bstate=|grant_type=|callback|auth|login|sign-?in|redirect|\bsso\b|oidc/i
const LONG_CODE = 16

export const maybeSecretParameter = (name: string): boolean =>
  name === 'code' || SECRET_PARAMETER.test(name)

/** `around` gives the text of the URL near the parameter. */
export function isSecretParameter(name: string, length: number, around: () => string): boolean {
  if (name !== 'code') return SECRET_PARAMETER.test(name)
  return length >= LONG_CODE || SIGN_OF_OAUTH.test(around())
}
