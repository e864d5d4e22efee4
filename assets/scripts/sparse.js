// The level diagram and the gallery. Both are sets of buttons, one for each grid, with one stop for the Tab key:
// the arrows move from grid to grid.
{
  const {element} = lab
  const signed = (coefficient) => (coefficient > 0 ? `+${coefficient}` : `−${-coefficient}`)
  const tile = ({term, name, coefficient}, attributes, ...children) => {
    const label = `Grid ${name}, coefficient ${signed(coefficient)}`
    const sign = coefficient > 0 ? "added" : "subtracted"
    return element("button", {class: `tile ${sign}`, "data-action": term, title: label, "aria-label": label, ...attributes}, ...children)
  }

  const tiles = (context, draw) => {
    const {model, el} = context
    const redraw = lab.clickable(context)
    const all = () => [...el.querySelectorAll(".tile")]
    const mark = () => {
      const finished = new Set(model.finished)
      for (const button of all()) {
        const term = Number(button.dataset.action)
        button.classList.toggle("finished", finished.has(term))
        button.ariaPressed = term === model.chosen
        button.tabIndex = term === model.chosen ? 0 : -1
      }
    }
    el.addEventListener("keydown", (event) => lab.arrowsAmong(all())(event)?.click())
    lab.follow(model, "picture", () =>
      redraw(() => {
        el.replaceChildren(...(model.picture.grids ? [draw(model.picture)] : []))
        mark()
      }),
    )
    model.on(["finished", "chosen"], mark)
    model.on("chosen", () => {
      const [box, chosen] = [el.firstChild, el.querySelector("[aria-pressed=true]")]
      const hidden = chosen && (chosen.offsetTop < box.scrollTop || chosen.offsetTop + chosen.offsetHeight > box.scrollTop + box.clientHeight)
      if (hidden) box.scrollTop = chosen.offsetTop - 4
    })
    el.className = "tiles"
    context.view.el.dataset.tiles = ""
    Object.assign(context.view.el.style, {flex: 1, minHeight: 0})
  }

  lab.views.levelDiagram = (context) =>
    tiles(context, ({grids, low, high, labels}) => {
      const [columns, rows] = [0, 1].map((axis) => high[axis] - low[axis] + 1)
      const place = (across, up) => `grid-area: ${rows - (up - low[1])} / ${across - low[0] + 3}`
      const parts = [
        element("span", {class: "upright", style: `grid-area: 1 / 1 / span ${rows}`}, `level along ${labels[1]}`),
        element("span", {style: `grid-area: ${rows + 2} / 3 / auto / span ${columns}`}, `level along ${labels[0]}`),
      ]
      for (let across = low[0] - 1; across <= high[0]; across++) {
        for (let up = low[1] - 1; up <= high[1]; up++) {
          const ticks = [across < low[0] && up, up < low[1] && across].filter((tick) => tick !== false)
          if (ticks.length < 2) parts.push(element(ticks.length ? "span" : "i", {style: place(across, up)}, ticks[0]))
        }
      }
      parts.push(...grids.map((grid) => tile(grid, {style: place(...grid.levels)}, signed(grid.coefficient))))
      const style = `grid-template: repeat(${rows}, minmax(0, 1fr)) auto auto / auto auto repeat(${columns}, minmax(0, 1fr))`
      return element("div", {class: "level-diagram", role: "group", "aria-label": "Levels", style}, ...parts)
    })

  const dots = (xs, ys) => {
    const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg")
    const width = Math.max(1, 4.4 - 0.45 * Math.log2(Math.max(xs.length, ys.length)))
    const path = ys.map((y) => xs.map((x) => `M${x} ${1000 - y}h.01`).join("")).join("")
    svg.setAttribute("viewBox", "-40 -40 1080 1080")
    svg.setAttribute("preserveAspectRatio", "none")
    svg.innerHTML = `<path d="${path}" stroke-width="${width}"/>`
    return svg
  }

  lab.views.gallery = (context) =>
    tiles(context, ({grids, nodes}) => {
      const caption = (grid) => element("span", {}, grid.name.replaceAll(" ", ""), element("b", {}, signed(grid.coefficient)))
      const picture = (grid) => tile(grid, {}, dots(...grid.levels.map((level, axis) => nodes[axis][level])), caption(grid))
      const style = `--across: ${Math.max(3, Math.ceil(grids.length / 2))}; --narrowest: ${34 + 14 * grids[0].name.split("×").length}px`
      return element("div", {class: "gallery", role: "group", "aria-label": "Component grids", style}, ...grids.map(picture))
    })
}
