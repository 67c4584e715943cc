// A counter that puts calls, throws and records in order, which no clock is fine enough to do.
let counter = 0

/** A mark to take when a call or a request begins. Whatever happens later has a greater one. */
export const sequenceNumber = (): number => counter

/** The mark for something that happens now. */
export const nextSequenceNumber = (): number => ++counter
