lab.views.slot = (context) => {
  context.el.append(...lab.childrenOf(context, "content"))
}

lab.views.board = (context) => {
  const {model, el} = context
  lab.follow(model, "stale", () => (el.className = model.stale ? "board stale" : "board"))
  el.append(...lab.childrenOf(context, "items"))
}

lab.views.card = (context) => {
  const {model, el, view} = context
  const {element} = lab
  const title = element("h2")
  const legend = element("ul", {class: "legend"})
  const scale = element("div", {class: "scale"})
  const message = element("div", {class: "message"})
  const note = element("p", {class: "footnote"})
  const body = element("div", {class: "body"}, ...lab.childrenOf(context, "body"))
  const tool = (label, path, onclick) => element("button", {class: "quiet", title: label, "aria-label": label, onclick}, lab.icon(path))
  // The top layer is above every container that would clip it, and Escape or a click outside closes it.
  const enlarge = tool("Fill the window", "M2.500 6V2.500H6M10 2.500h3.500V6M13.500 10v3.500H10M6 13.500H2.500V10", () => {
    if (card.popover) return card.hidePopover()
    el.style.minHeight = `${card.offsetHeight}px`
    card.popover = "auto"
    card.showPopover()
    enlarge.ariaPressed = "true"
    enlarge.focus()
  })
  Object.assign(enlarge, {className: "quiet enlarge", ariaPressed: "false"})
  const tools = element(
    "div",
    {class: "tools"},
    tool("Reset the view", "M3 8a5 5 0 1 0 1.600-3.700L2.500 6M2.500 2.500V6H6", () => handle.plots().forEach((plot) => plot.reset())),
    tool("Save as PNG", "M8 2v8M4.500 7 8 10.500 11.500 7M3 13.500h10", () => lab.savePlots([handle], model.title)),
    enlarge,
  )
  const contents = element("div", {class: "contents"}, body, message, tools)
  const card = element("figure", {class: "card"}, element("figcaption", {}, title, legend, scale), contents, note)
  card.addEventListener("toggle", ({newState}) => {
    if (newState === "open") return
    card.popover = null
    el.style.minHeight = ""
    enlarge.ariaPressed = "false"
  })
  const handle = {model, card, plots: () => lab.plotsIn(body)}
  lab.cards.add(handle)
  model.on("remove", () => lab.cards.delete(handle))
  body.addEventListener("focusin", (event) => {
    const [target] = event.composedPath() // Bokeh makes each plot a stop for the Tab key, but gives it no name
    if (target.matches(".bk-events")) Object.assign(target, {role: "img", ariaLabel: `Plot: ${model.title}`})
  })
  body.addEventListener("dblclick", () => handle.plots().forEach((plot) => plot.reset()))

  lab.follow(model, "stale", () => card.classList.toggle("stale", model.stale))
  lab.follow(model, ["span", "tall"], () => {
    view.el.style.setProperty("--columns", model.span)
    view.el.dataset.card = ""
    el.style.height = "100%"
    card.classList.toggle("plot", model.tall > 0)
    card.style.height = model.tall > 0 ? `calc(${model.tall} * var(--plot-height))` : ""
  })
  lab.follow(model, ["title", "note", "message"], () => {
    card.setAttribute("aria-label", model.title)
    card.classList.toggle("empty", Boolean(model.message))
    for (const [part, text] of [[title, model.title], [note, model.note], [message, model.message]]) {
      part.textContent = text.replace(/(?<=\de-)(?=\d)/g, "\u2060") // no line break inside 1e-8
      part.hidden = !text
    }
  })
  lab.follow(model, ["legend", "scale", "message"], () => {
    const entry = ({label, colour, style}) => element("li", {}, element("i", {class: style, style: `--colour: ${colour}`}), label)
    legend.replaceChildren(...model.legend.map(entry))
    legend.hidden = !model.legend.length || Boolean(model.message)
    const {low, high, colours, label} = model.scale
    scale.hidden = !colours || Boolean(model.message)
    if (colours) scale.replaceChildren(low, element("i", {title: label, style: `background: linear-gradient(to right, ${colours})`}), high)
  })
  el.append(card)
}
