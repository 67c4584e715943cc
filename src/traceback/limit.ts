/** As in Python's `traceback.extract_tb`: `n` keeps the first n, `-n` the last n, `0` none. */
export function applyLimit<Item>(items: Item[], limit: number | undefined): Item[] {
  if (limit === undefined) return items
  return limit < 0 ? items.slice(limit) : items.slice(0, limit)
}
