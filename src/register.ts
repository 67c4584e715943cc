import { captureExceptions, captureWarnings } from './index'

captureExceptions()
captureWarnings()
