// Controls are kept by key from one update to the next, so focus and a drag in progress survive.
lab.views.form = ({model, el, view}) => {
  const {element} = lab
  const rows = new Map()
  const sections = new Map()
  const unsent = new Map()
  let [sent, lastSent] = [model.state.seen, []]
  const settled = () => model.state.seen >= sent && !unsent.size

  const flush = () => {
    if (model.state.seen >= sent && unsent.size) {
      const [[key, {value, cause}]] = unsent
      unsent.delete(key)
      lastSent = [[key, {value}]]
      lab.send(view, {key, value, count: ++sent}, cause)
    }
    el.ariaBusy = String(!settled())
  }

  // Edits that were refused, or that never reached the server, are made again once a lost connection is back.
  const nameOf = (key) => `${model.fields[0]?.key} ${key}`
  lab.unsaved.add(() => {
    const {values, remarks, seen} = model.state
    const refused = Object.keys(remarks).filter((key) => remarks[key].error && key in values).map((key) => [key, {value: values[key]}])
    return Object.fromEntries([...refused, ...(seen < sent ? lastSent : []), ...unsent].map(([key, {value}]) => [nameOf(key), value]))
  })
  const resume = ({key, kind}) => {
    if (!(nameOf(key) in lab.carried)) return
    if (kind !== "button") unsent.set(key, {value: lab.carried[nameOf(key)], cause: null})
    delete lab.carried[nameOf(key)]
  }

  const submit = (key, value) => {
    unsent.set(key, {value, cause: `${lab.gesture} ${key}`})
    flush()
  }

  const makeRow = (field) => {
    const send = (value) => submit(field.key, value)
    const control = lab.fields[field.kind](field, send, settled)
    const input = control.parts.find((part) => part?.id)
    const unit = field.unit ? element("span", {class: "unit"}, ` ${field.unit}`) : null
    const label = control.unlabelled ? null : element(input ? "label" : "span", {class: "label", for: input?.id}, field.label, unit)
    const [help, typeset, remark] = ["help", "typeset", "remark"].map((name) => element("div", {class: name, id: `${field.key}-${name}`}))
    input?.setAttribute("aria-describedby", `${help.id} ${remark.id}`)
    if (field.name) input?.setAttribute("aria-label", field.name)
    Object.assign(typeset, {role: "group", ariaLabel: `${field.label}, typeset`})
    help.textContent = field.help ?? ""
    const attributes = {class: `field ${field.kind}`, "data-key": field.key, title: model.inline && field.help}
    return {control, input, typeset, remark, node: element("div", attributes, label, ...control.parts, typeset, remark, help)}
  }

  // What would be too small to read scrolls instead.
  const shrinkToFit = (box) => {
    box.style.fontSize = ""
    const share = (box.clientWidth - 20) / (box.firstChild?.getBoundingClientRect().width || 1)
    if (box.clientWidth && share < 1) box.style.fontSize = `${Math.max(share, 0.72)}em`
  }

  let width = 0
  new ResizeObserver(() => {
    if (width && width !== el.clientWidth) requestAnimationFrame(() => el.querySelectorAll(".typeset:not(:empty)").forEach(shrinkToFit))
    width = el.clientWidth || -1
  }).observe(el)

  const annotate = (row, remarks = {}) => {
    if (row.remarks === JSON.stringify(remarks)) return
    row.remarks = JSON.stringify(remarks)
    const {error, note, idle, latex, place, offer} = remarks
    row.remark.className = `remark ${error ? "error" : "warning"}`
    row.remark.role = error ? "alert" : null
    row.remark.textContent = error ?? note ?? ""
    if (place) row.remark.append(element("pre", {class: "pointer"}, place[0], element("mark", {}, place[1]), place[2]))
    if (offer) row.remark.append(element("button", {class: "offer", onclick: () => submit(offer.key, offer.value)}, offer.label))
    row.node.classList.toggle("idle", Boolean(idle))
    row.input?.setAttribute("aria-invalid", Boolean(error))
    if (latex) lab.typeset(row.typeset, `\\displaystyle ${latex}`).then(() => shrinkToFit(row.typeset))
    else row.typeset.replaceChildren()
  }

  // Moves only what is out of place: an element that is moved loses the focus.
  const arrange = (parent, wanted) => {
    for (const child of [...parent.children]) if (!wanted.includes(child)) child.remove()
    wanted.forEach((child, index) => parent.children[index] === child || parent.insertBefore(child, parent.children[index] ?? null))
  }

  // A bar that stays in view, jumps to each section and marks the one that is near the top.
  const shortcuts = element("nav", {class: "shortcuts", "aria-label": "Sections"})
  const nearTop = new IntersectionObserver(
    (entries) => entries.forEach(({target, isIntersecting}) => (target.shortcut.ariaCurrent = String(isIntersecting))),
    {rootMargin: "-30% 0px -69.9% 0px"},
  )
  const addSection = (name) => {
    const section = element("details", {open: true}, element("summary", {}, name))
    const onclick = () => {
      section.open = true
      section.scrollIntoView()
    }
    section.shortcut = element("button", {class: "quiet", "aria-label": `Go to ${name}`, onclick}, name)
    sections.set(name, section)
    nearTop.observe(section)
  }

  const build = () => {
    const contents = new Map([[el, []]])
    for (const field of model.fields) {
      const {low, high, step, ...fixed} = field
      const shape = JSON.stringify([fixed, low == null])
      if (rows.get(field.key)?.shape !== shape) rows.set(field.key, {shape, ...makeRow(field)})
      if (field.section && !sections.has(field.section)) addSection(field.section)
      const parent = sections.get(field.section) ?? el
      if (!contents.has(parent)) {
        contents.set(parent, [parent.firstChild])
        contents.get(el).push(parent)
      }
      contents.get(parent).push(rows.get(field.key).node)
    }
    const shown = [...sections.values()].filter((section) => contents.has(section))
    arrange(shortcuts, shown.map((section) => section.shortcut))
    if (shown.length) contents.get(el).unshift(shortcuts)
    for (const [parent, wanted] of contents) arrange(parent, wanted)
  }

  const update = () => {
    flush()
    for (const field of model.fields) {
      const row = rows.get(field.key)
      if (!row) continue
      if (settled()) row.control.set(model.state.values[field.key], field)
      annotate(row, model.state.remarks[field.key])
    }
  }

  el.className = model.inline ? "form inline" : "form"
  lab.follow(model, "fields", () => {
    build()
    model.fields.forEach(resume)
    update()
  })
  model.on("state", update)
}
