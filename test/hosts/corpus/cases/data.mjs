import Ajv from 'ajv'
import { buildSchema, graphql, parse } from 'graphql'
import Joi from 'joi'
import jwt from 'jsonwebtoken'
import mongoose from 'mongoose'
import { EMPTY, firstValueFrom, NEVER, timeout } from 'rxjs'
import * as yup from 'yup'
import { z } from 'zod'

const signUp = (password) => ({ email: 'ada', password })
const zodUser = z.object({ email: z.email(), password: z.string().min(50), age: z.number() })
const joiUser = Joi.object({ email: Joi.string(), password: Joi.string().pattern(/^\d+$/) })
const yupUser = yup.object({ email: yup.string().email(), password: yup.string().min(50) })
const Account = mongoose.model('Account', {
  password: { type: String, minLength: 50 },
  pin: Number,
})
const schema = buildSchema('type Query { logIn(password: Int): Int }')

export default {
  'zod parse': [
    /Too small/,
    ({ secret }) => {
      zodUser.parse(signUp(secret)) // fails
    },
  ],
  'zod async': [
    /Too small/,
    async ({ secret }) => {
      await zodUser.parseAsync(signUp(secret), { reportInput: true }) // fails
    },
  ],
  'joi attempt': [
    /pattern/,
    ({ secret }) => {
      Joi.attempt(signUp(secret), joiUser) // fails
    },
  ],
  'joi async': [
    /pattern/,
    async ({ secret }) => {
      await joiUser.validateAsync(signUp(secret)) // fails
    },
  ],
  'yup async': [
    /2 errors/,
    async ({ secret }) => {
      await yupUser.validate(signUp(secret), { abortEarly: false }) // fails
    },
  ],
  'yup sync': [
    /password must|email must/,
    ({ secret }) => {
      yupUser.validateSync(signUp(secret)) // fails
    },
  ],
  'ajv async': [
    /validation failed/,
    async ({ secret }) => {
      const properties = { password: { type: 'string', minLength: 50 } }
      const validate = new Ajv({ verbose: true }).compile({
        $async: true,
        type: 'object',
        properties,
      })
      await validate(signUp(secret)) // fails
    },
  ],
  'mongoose validation': [
    /shorter/,
    async ({ secret }) => {
      await new Account({ password: secret }).validate() // fails
    },
  ],
  'mongoose cast': [
    /Cast to Number/,
    async ({ secret }) => {
      await new Account({ password: secret.repeat(3), pin: 'none' }).validate() // fails
    },
  ],
  'graphql syntax': [
    /Syntax Error/,
    ({ secret }) => {
      parse(`{ logIn(password: "${secret}") `) // fails
    },
  ],
  'graphql validation': [
    /Cannot query/,
    async ({ secret }) => {
      const { errors } = await graphql({ schema, source: `{ user(token: "${secret}") }` }) // fails
      throw errors[0]
    },
  ],
  'rxjs empty': [
    /no elements/,
    async () => {
      await firstValueFrom(EMPTY) // fails
    },
  ],
  'rxjs timeout': [
    /Timeout/,
    async () => {
      await firstValueFrom(NEVER.pipe(timeout(5))) // fails
    },
  ],
  'jwt bad signature': [
    /signature/,
    ({ secret }) => {
      jwt.verify(jwt.sign({ user: 'ada' }, 'another'), secret) // fails
    },
  ],
  'jwt expired': [
    /expired/,
    ({ secret }) =>
      new Promise((_, reject) => {
        jwt.verify(jwt.sign({ exp: 1 }, secret), secret, reject) // fails
      }),
  ],
}

export const groups = {
  'bad JSON': [1, ['{', 'nope', '<html>', '{"a":1,}'], (_, json) => JSON.parse(json)],
}
