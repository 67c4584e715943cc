export { AlertSink } from './alert-sink'
export { RemoteSink } from './remote-sink'
