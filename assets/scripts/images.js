// Plots as PNG files, drawn in the browser with their titles, legends and colour bars.

// Bokeh exports at the screen's resolution, which is too coarse for a slide.
function sharply(view) {
  const own = Object.getOwnPropertyDescriptor(window, "devicePixelRatio")
  Object.defineProperty(window, "devicePixelRatio", {value: Math.max(2, devicePixelRatio), configurable: true})
  try {
    return view.export("png").canvas
  } finally {
    Object.defineProperty(window, "devicePixelRatio", own)
  }
}

// The Bokeh figures and Plotly scenes inside an element, each with `el`, `reset()` and `image()`.
lab.plotsIn = (element) =>
  [...element.children].flatMap((child) => {
    if (child.labPlot) return [child.labPlot]
    if (!child.matches(".bk-Figure, .bk-Plot")) return lab.plotsIn(child.shadowRoot ?? child)
    const view = [...Bokeh.index.all_views()].find((candidate) => candidate.el === child)
    return [{el: child, reset: () => view.reset(), image: async () => sharply(view)}]
  })

// A box chosen on one problem's axes may hold nothing of another's.
lab.resetZoom = () => {
  for (const view of Bokeh.index.all_views()) if (view.model.x_range?.have_updated_interactively) view.reset?.()
}

lab.savePlots = async (handles, name) => {
  const shown = handles.filter(({card, model, plots}) => card.checkVisibility() && !model.message && plots().length)
  if (!shown.length) return lab.tell("There is no plot on this tab to save.", "warning")
  const boxes = shown.map(({card}) => card.getBoundingClientRect())
  const [left, top] = ["left", "top"].map((side) => Math.min(...boxes.map((box) => box[side])))
  const [right, bottom] = ["right", "bottom"].map((side) => Math.max(...boxes.map((box) => box[side])))
  const zoom = Math.max(2, devicePixelRatio)
  const canvas = lab.element("canvas", {width: Math.ceil((right - left) * zoom), height: Math.ceil((bottom - top) * zoom)})
  const pen = canvas.getContext("2d")
  pen.fillStyle = lab.colour("paper")
  pen.fillRect(0, 0, canvas.width, canvas.height)
  pen.setTransform(zoom, 0, 0, zoom, -left * zoom, -top * zoom)

  // Word by word, where the browser laid each one out, so that wrapped lines stay wrapped.
  const write = (node) => {
    const style = getComputedStyle(node.parentElement)
    Object.assign(pen, {font: `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`, fillStyle: style.color, textBaseline: "middle"})
    for (const {0: word, index} of node.data.matchAll(/\S+/g)) {
      const range = new Range()
      range.setStart(node, index)
      range.setEnd(node, index + word.length)
      const box = range.getClientRects()[0]
      if (box) pen.fillText(word, box.x, box.y + box.height / 2)
    }
  }
  const swatch = (mark, colours) => {
    const {x, y, width, height} = mark.getBoundingClientRect()
    pen.fillStyle = pen.createLinearGradient(x, y, x + width, y)
    colours.forEach((colour, index) => pen.fillStyle.addColorStop(index / Math.max(1, colours.length - 1), colour))
    const dash = mark.matches(".dashed") ? 4 : mark.matches(".dotted") ? 2 : width
    for (let along = 0; along < width; along += dash + 2) pen.fillRect(x + along, y, dash, height)
  }

  const pictures = []
  for (const {card, model, plots} of shown) {
    for (const part of card.querySelectorAll("h2, .legend li, .scale, .footnote")) {
      for (const node of part.childNodes) if (node instanceof Text) write(node)
    }
    card.querySelectorAll(".legend i").forEach((mark, index) => swatch(mark, [model.legend[index].colour]))
    card.querySelectorAll(".scale:not([hidden]) i").forEach((mark) => swatch(mark, model.scale.colours))
    pictures.push(...plots().map((plot) => [plot.image().catch((error) => error), plot.el.getBoundingClientRect()]))
  }
  const failures = []
  for (const [pending, box] of pictures) {
    const image = await pending
    if (image instanceof Error) failures.push(image.message)
    else pen.drawImage(image, box.x, box.y, box.width, box.height)
  }
  if (failures.length === pictures.length) return lab.tell(`The picture could not be made: ${failures[0]}.`, "error")
  if (failures.length) lab.tell(`A plot is left out of the picture: ${failures[0]}.`, "warning")
  const stem = name.toLowerCase().replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "") || "plot"
  canvas.toBlob((blob) => (blob ? lab.download(`${stem}.png`, blob) : lab.tell("The picture is too large for this browser.", "error")))
}
