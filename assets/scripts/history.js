// Keeps the page's state in the address, with an entry in the browser's history for each change that a visitor makes.

// Counts the visitor's gestures. A drag, a held key, a run of Play and a spell of typing in one box are one each.
lab.gesture = 0
{
  let pressed = false
  const inText = (event) => event.composedPath()[0].matches?.("textarea, input[type=text]")
  const on = (names, handle) => names.split(" ").forEach((name) => addEventListener(name, handle, true))
  on("pointerdown keydown", (event) => {
    pressed = true
    if (!event.repeat && (event.type === "pointerdown" || event.key === "Enter" || !inText(event))) lab.gesture++
  })
  on("pointerup pointercancel keyup", () => (pressed = false))
  on("focusin click input", (event) => pressed || (event.type === "input" && inText(event)) || lab.gesture++)
}

// `restore(query)` asks the server for the state that a query holds. Returns `link()`, which is null if too long.
lab.followAddress = (model, restore) => {
  const here = `${location.origin}${location.pathname}`
  const fits = (query) => query.length <= model.longest_query
  // Past the limit the address names only the preset and the tab, and the history's entry holds the rest.
  const address = (query) => `${here}?${fits(query) ? query : new URLSearchParams({preset: model.preset.name, tab: model.tab, partial: 1})}`
  const partial = new URLSearchParams(location.search).has("partial")
  const whole = partial && history.state?.query
  let [cause, query, later, paidUntil, warned] = [lab.cause, model.query, null, 0, false]

  const write = (method = "replaceState") => {
    clearTimeout(later)
    later = null
    try {
      history[method]({query}, "", address(query))
    } catch {
      later = setTimeout(write, 2000, method) // the browser's allowance is used up
    }
  }
  // Browsers allow about 100 changes of address in 30 s. A burst of 20 is written at once, so that a reload straight
  // after an edit keeps it; a long drag is then held to one in each `pace` milliseconds.
  const [pace, burst] = [400, 20]
  const amend = () => {
    const wait = paidUntil - performance.now() - burst * pace
    if (wait > 0) return void (later ??= setTimeout(write, wait))
    paidUntil = Math.max(paidUntil, performance.now()) + pace
    write()
  }
  model.on("query", () => {
    const fresh = lab.cause !== cause && lab.cause !== null
    if (fresh && later) write()
    ;[cause, query] = [lab.cause, model.query]
    if (fresh) write("pushState")
    else amend()
    if (!fits(query) && !warned) lab.offerSave("This scenario is too large for a link, so the address no longer holds it. Save it as a file to keep or share it.")
    warned = !fits(query)
  })
  addEventListener("popstate", ({state}) => {
    clearTimeout(later)
    later = null
    restore(state?.query ?? location.search.slice(1))
  })
  document.addEventListener("lab-leaving", () => later && write())

  if (whole) restore(whole)
  else write()
  if (partial && !whole) lab.tell("This link's scenario was too large for an address, so you see only its preset. Ask for the saved file, and Open it.", "warning")
  return () => (fits(model.query) ? address(model.query) : null)
}
