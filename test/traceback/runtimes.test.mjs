import { extractFrames } from 'lastword'
import t from 'tap'

const isInApp = (place) => extractFrames(`Error: x\n    at run (${place})`)[0].inApp === true

t.test("the frames of Deno, Bun and Deno's packages are not the application's", async (t) => {
  const foreign = [
    'ext:core/01_core.js:464:33',
    'ext:deno_node/fs.ts:411:15',
    'bun:sqlite:20:3',
    'native:1:11',
    'unknown',
    'https://jsr.io/@std/fs/1.0.4/walk.ts:9:1',
    'file:///home/a/.cache/deno/npm/registry.example.org/pg/8.11.0/lib/client.js:9:1',
    'file:///deno-dir/npm/registry.example.org/@koa/router/13.0.0/lib/router.js:9:1',
  ]
  const own = [
    '/srv/ext/app.js:1:1',
    '/srv/npm/tools/run.js:1:1',
    'https://example.org/a/1.0.0/a.js:1:1',
  ]
  t.strictSame([...foreign, ...own].filter(isInApp), own)
})
