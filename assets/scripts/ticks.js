// Ticks for Bokeh's axes. Its own crowd together on a short logarithmic axis, and pad small numbers with zeros.

lab.logTicks = (start, end) => {
  const [low, high] = [Math.min(start, end), Math.max(start, end)]
  if (!(low > 0 && high > low && isFinite(high))) return []
  const decades = Math.log10(high / low)
  const ticks = []
  if (decades < 0.9) return lab.evenTicks(low, high)
  const stride = Math.ceil(decades / 7)
  for (let power = stride * Math.floor(Math.log10(low) / stride); 10 ** power <= high; power += stride) {
    ticks.push(...(decades < 2.4 ? [1, 2, 5] : [1]).map((multiple) => multiple * 10 ** power))
  }
  return ticks.filter((tick) => tick >= low && tick <= high)
}

lab.withCommas = new Intl.NumberFormat("en-US", {maximumSignificantDigits: 11})

lab.tickLabel = (tick, ticks, logarithmic) => {
  const sizes = ticks.map(Math.abs)
  const largest = Math.max(...sizes)
  if (!logarithmic && Math.abs(tick) <= 1e-10 * largest) return "0"
  const value = Number(tick.toPrecision(11))
  const plain = largest < 1e6 && (logarithmic ? Math.min(...sizes) : largest) > 0.99e-3
  if (plain) return lab.withCommas.format(value).replace("-", "−")
  const [mantissa, exponent] = value.toExponential().split("e")
  const power = `10${[...String(Number(exponent))].map((sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]).join("")}`
  return (mantissa === "1" ? power : `${mantissa}·${power}`).replace("-", "−")
}

lab.evenTicks = (low, high) => {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 4))
  const step = unit * [1, 2, 5, 10].find((multiple) => (high - low) / (multiple * unit) <= 5)
  const ticks = []
  for (let index = Math.ceil(low / step); index * step <= high && ticks.length < 8; index++) ticks.push(index * step)
  return ticks
}
