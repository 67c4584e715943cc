const STACK = `
    at Layer.handle (/srv/shop/node_modules/router/lib/layer.js:152:17)
    at charge (/srv/shop/src/pay.js:12:9)
    at async checkout (/srv/shop/src/cart.js:40:3)`

/** An error with a stack that names no file of this machine. */
export function errorOf(message, fields = {}, Class = Error) {
  const error = Object.assign(new Class(message), fields)
  error.stack = `${error.name}: ${message}${STACK}`
  return error
}

class OutOfStock extends Error {
  status = 409
}

/** Faults that version 0.1.0 grouped well. `expected/fingerprints.json` has what it gave for each. */
export const KNOWN_FAULTS = [
  ...[
    '',
    'boom',
    'no price for order 1234',
    'user "alice" is locked, try again later',
    'unknown key "colour"',
    "missing column 'price' in the sheet",
    'table "5" is booked',
    'select a plan from the list',
    'update failed - try again',
    'cannot import from "legacy" today',
    'ids 1, 2, 3 are missing',
    'no such ids: [4, 5]',
    'no user "alice"',
    "mode must be one of: 'r', 'w', 'a'. Received 'x'",
    'expected "a", "b" or "c"',
    'not supported, see https://docs.example.test/errors/old-option',
    'first line\nsecond line',
    'GET /users/12/cart failed',
    'GET /api/v1/orders/7?page=2 failed',
    'cannot reach https://pay.example.test/charges/ch_3MqKx.',
    'cannot reach http://10.0.0.1:8080/health',
    'cannot read /etc/shop/config.json',
    'Converting circular structure to JSON',
    'Expected a JSON object',
    'Unexpected token \'x\', "xyz" is not valid JSON',
    '[db] not ready',
    'timeout of 5000ms exceeded',
    'mail to ann@example.test bounced',
    'job 3f2b8c1e-9d4a-4e6f-abcd-0123456789ab was cancelled',
  ].map((message) => errorOf(message)),
  errorOf("Cannot read properties of undefined (reading 'id')", {}, TypeError),
  errorOf('cart.total is not a function', {}, TypeError),
  errorOf('Maximum call stack size exceeded', {}, RangeError),
  errorOf("Cannot find module 'left-pad'", { code: 'MODULE_NOT_FOUND' }),
  errorOf("ENOENT: no such file or directory, open '/tmp/a.txt'", { code: 'ENOENT', errno: -2 }),
  errorOf('connect ECONNREFUSED 127.0.0.1:5432', { code: 'ECONNREFUSED', port: 5432 }),
  errorOf('Command failed: git status', { status: 128 }),
  errorOf('order is not open', { status: 'closed', table: 'seven' }),
  errorOf('Not Found', { status: 404, statusCode: 404 }),
  errorOf('no order 7', { name: 'NotFoundError', status: 404 }),
  errorOf('refused', { code: 403, status: 403 }),
  errorOf('none left', {}, OutOfStock),
  errorOf('invalid input syntax for type integer: "abc"', { code: '22P02' }),
  errorOf('deadlock detected', { code: '40P01' }),
  errorOf('UNIQUE constraint failed: users.email', { code: 'SQLITE_CONSTRAINT_UNIQUE' }),
  errorOf('no such table: orders', { code: 'SQLITE_ERROR' }),
  errorOf(
    'E11000 duplicate key error collection: shop.users index: email_1 dup key: { email: "a" }',
    { name: 'MongoServerError', code: 11000 },
  ),
  errorOf('checkout failed', { cause: errorOf('no price') }),
  'a thrown string',
  { message: 'a thrown object' },
]
