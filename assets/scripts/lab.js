// What the components share. Each of the other scripts adds the function that draws one of them to `lab.views`.
const lab = (window.lab = {views: {}, libraries: {}, cards: new Set()})

// Children given as strings become text, never markup.
lab.element = (tag, attributes = {}, ...children) => {
  const element = document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value)
    else if (value != null && value !== false) element.setAttribute(name, value)
  }
  element.append(...children.filter((child) => child != null))
  return element
}

lab.icon = (path) => {
  const holder = document.createElement("template")
  holder.innerHTML = `<svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d="${path}"/></svg>`
  return holder.content.firstChild
}

// Calls `draw` now, and again when one of the named properties changes.
lab.follow = (model, names, draw) => {
  model.on(names, draw)
  draw()
}

// Panel would lose the answer to a message sent while the page is still being drawn.
// Changes with one `cause` are one step for the browser's Back; those with the cause null are none.
lab.send = (view, message, cause = lab.gesture) => {
  if (lab.offline) return
  if (!view.model.document.is_idle) return void setTimeout(lab.send, 50, view, message, cause)
  view.model_proxy.send_msg(message)
  if (message.count) lab.expectAnswer()
  queueMicrotask(() => (lab.cause = cause)) // an answer that is being applied just now still has the earlier cause
}

// A key handler by which the arrows, Home and End move the focus round some buttons. It returns the one reached.
lab.arrowsAmong = (buttons) => (event) => {
  const index = buttons.indexOf(event.target)
  const target = {ArrowRight: index + 1, ArrowDown: index + 1, ArrowLeft: index - 1, ArrowUp: index - 1, Home: 0, End: -1}[event.key]
  if (target === undefined || event.altKey || event.metaKey) return null
  event.preventDefault()
  const next = buttons.at(target % buttons.length)
  next.focus()
  return next
}

lab.mount = (name, context) => {
  if (!lab.sheet) {
    lab.sheet = new CSSStyleSheet()
    lab.sheet.replaceSync(document.getElementById("component-styles").textContent)
  }
  context.view.shadow_el.adoptedStyleSheets = [lab.sheet]
  context.el.className = ""
  return lab.views[name](context)
}

// Panel can draw a component while the view of a new child is still being built, and would then leave it out for good.
lab.childrenOf = ({model, view}, name) => {
  const children = [model.get_child(name) ?? []].flat().filter(Boolean)
  if (children.length < [view.model?.data[name] ?? []].flat().length) view.update_children().then(() => view.render_esm())
  return children
}

const loading = {}
lab.load = (name) =>
  (loading[name] ??= new Promise((resolve, reject) => {
    if (window[name]) return resolve(window[name])
    const failed = () => {
      delete loading[name]
      reject(new Error(`${name} could not be fetched from the server`))
    }
    document.head.append(lab.element("script", {src: lab.libraries[name], onload: () => resolve(window[name]), onerror: failed}))
  }))

lab.idle = () => new Promise((resolve) => (window.requestIdleCallback ?? setTimeout)(resolve, {timeout: 1500}))

// MathML needs neither fonts nor a style sheet from KaTeX.
lab.typeset = async (element, latex, displayMode = false) => {
  if (!window.katex) await lab.idle()
  const katex = await lab.load("katex")
  katex.render(latex, element, {output: "mathml", displayMode, throwOnError: false, strict: false})
}

lab.setHtml = (element, html) => {
  element.innerHTML = html
  for (const formula of element.querySelectorAll(".tex")) lab.typeset(formula, formula.textContent, formula.matches(".display"))
}

lab.colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim()

lab.download = (name, blob) => {
  const href = URL.createObjectURL(blob)
  lab.element("a", {href, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(href), 60000)
}

lab.setTheme = (theme) => {
  document.documentElement.dataset.theme = theme
  for (const view of window.Bokeh?.index.all_views() ?? []) view.request_repaint?.()
  window.dispatchEvent(new Event("lab-theme"))
}

// Storage can be switched off, and then the choice lasts as long as the page.
lab.rememberedTheme = (theme) => {
  try {
    if (theme) localStorage.setItem("bsde-lab-theme", theme)
    return localStorage.getItem("bsde-lab-theme")
  } catch {
    return null
  }
}

document.documentElement.dataset.theme = [
  new URLSearchParams(location.search).get("theme")?.replace("default", "light"),
  lab.rememberedTheme(),
  matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light",
].find((theme) => theme === "light" || theme === "dark")
