import { listedCaptures } from './capture/environment'
import { captureProcess } from './index'
import { isLauncher } from './runtime/node'

// NODE_OPTIONS preloads this in npm too, whose exit only repeats that of the program.
captureProcess({ signals: listedCaptures().includes('signals'), exits: !isLauncher() })
