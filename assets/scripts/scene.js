// A Plotly surface. It is drawn only while in view, and after the flat plots, which are quicker.
lab.views.scene = ({model, el, view}) => {
  const holder = lab.element("div", {class: "scene", role: "img", "aria-label": "Surface. Drag to turn it."})
  // From the low side: a put seen from where a call looks best is edge on.
  const home = () => {
    const narrow = holder.clientWidth < 400 // then the labels need more of the room
    const far = Math.max(1, ((narrow ? 1.45 : 1.25) * holder.clientHeight) / holder.clientWidth)
    const side = model.surface.falls ? 1 : -1
    const aside = narrow ? 0.15 : 0 // the upright axis's labels are all on the left
    const center = {x: -0.8 * aside, y: -0.6 * side * aside, z: -0.17}
    return {eye: {x: 1.2 * side * far, y: -1.55 * far, z: 0.72 * far}, center, up: {x: 0, y: 0, z: 1}}
  }
  let placed = null
  const camera = () => {
    const now = holder._fullLayout?.scene?._scene?.getCamera()
    const turned = now && ["x", "y", "z"].some((axis) => Math.abs(now.eye[axis] - placed.eye[axis]) > 1e-3)
    return turned ? now : structuredClone((placed = home()))
  }
  let [inView, drawing, due] = [false, false, true]
  let pause = 30

  const layout = ({labels, range}) => {
    const axis = (text) => ({
      title: {text, font: {size: 13, color: lab.colour("ink")}},
      tickfont: {size: 11, color: lab.colour("muted")},
      gridcolor: lab.colour("edge"),
      zeroline: false,
      showspikes: false,
      nticks: 6,
      exponentformat: "e",
    })
    const [xaxis, yaxis, zaxis] = labels.map(axis)
    const tickvals = lab.evenTicks(range[0] + 0.085 * (range[1] - range[0]), range[1]) // a lower one would meet the floor's
    return {
      width: holder.clientWidth,
      height: holder.clientHeight,
      margin: {l: 0, r: 0, t: 0, b: 0},
      paper_bgcolor: "rgba(0,0,0,0)",
      font: {family: "system-ui, sans-serif"},
      scene: {xaxis, yaxis, zaxis: {...zaxis, range, tickvals}, camera: camera(), aspectmode: "manual", aspectratio: {x: 1.1, y: 1.1, z: 0.72}},
    }
  }
  const trace = ({x, y, z, labels, colours, limits}) => ({
    type: "surface",
    x: {...x},
    y: {...y},
    z: {...z},
    colorscale: colours.map((colour, index) => [index / (colours.length - 1), colour]),
    cmin: limits[0],
    cmax: limits[1],
    showscale: false,
    lighting: {ambient: 0.85, diffuse: 0.35, specular: 0.05},
    contours: {x: {highlight: false}, y: {highlight: false}, z: {highlight: false}},
    hovertemplate: `${labels[0]} %{x:.5g}<br>${labels[1]} %{y:.5g}<br>${labels[2]} %{z:.6g}<extra></extra>`,
  })

  const paint = async () => {
    lab.hasWebGL ??= Boolean(lab.element("canvas").getContext("webgl"))
    if (!lab.hasWebGL) throw new Error("this browser has no WebGL")
    const Plotly = await lab.load("Plotly")
    due = false
    const config = {displayModeBar: false, scrollZoom: false, plotGlPixelRatio: Math.max(1, devicePixelRatio)}
    await Plotly.react(holder, [trace(model.surface)], layout(model.surface), config)
    // Plotly puts its rules in the document's head, from where they do not reach into a component.
    const rules = document.getElementById("plotly.js-style-global")?.sheet.cssRules ?? []
    if (!el.querySelector("style")) el.append(lab.element("style", {}, [...rules].map((rule) => rule.cssText).join("")))
    holder.dataset.drawn = Number(holder.dataset.drawn ?? 0) + 1
  }
  const draw = async () => {
    if (drawing) return
    drawing = true
    try {
      while (due && inView && model.surface.z && holder.clientWidth > 10) {
        await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve, pause)))
        const start = performance.now()
        await paint()
        pause = Math.min(Math.max(30, performance.now() - start), 150) // leaves a slow machine time for the rest
      }
    } catch (error) {
      due = false
      holder.replaceChildren(lab.element("div", {class: "notice warning"}, `The surface could not be drawn: ${error.message}`))
    } finally {
      drawing = false
      holder.ariaBusy = String(due && Boolean(model.surface.z))
    }
  }
  const request = () => {
    due = true
    holder.ariaBusy = "true"
    draw()
  }

  const watchers = [
    new IntersectionObserver((entries) => {
      inView = entries.at(-1).isIntersecting
      draw()
    }),
    new ResizeObserver(() => {
      const drawn = holder._fullLayout
      if (holder.clientWidth && (drawn?.width !== holder.clientWidth || drawn?.height !== holder.clientHeight)) request()
    }),
  ]
  watchers.forEach((watcher) => watcher.observe(holder))
  model.on("surface", request)
  window.addEventListener("lab-theme", request)
  model.on("remove", () => {
    watchers.forEach((watcher) => watcher.disconnect())
    window.removeEventListener("lab-theme", request)
    window.Plotly?.purge(holder)
  })
  view.el.labPlot = {
    el: holder,
    reset: () => holder.data && Plotly.relayout(holder, {"scene.camera": structuredClone((placed = home()))}),
    image: async () => {
      if (due || !holder.data) await paint()
      const image = lab.element("img", {src: await Plotly.toImage(holder, {format: "png", scale: 2})})
      await image.decode()
      return image
    },
  }
  el.append(holder)
}
