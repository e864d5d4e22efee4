// The kinds of control. Each takes its field and `send(value)`, and returns its `parts` and `set(value, field)`.
{
  const {element} = lab
  // A number with more digits than anyone types was computed, and four of them say enough.
  const tidy = (value) => {
    if (typeof value !== "number") return value ?? ""
    const exact = Number(value.toPrecision(14))
    const shown = Number(value.toPrecision(11)) === exact ? exact : Number(value.toPrecision(Math.abs(value) < 10 ? 4 : 6))
    return shown && Math.abs(shown) < 1e-4 ? shown.toExponential() : String(shown)
  }

  // Text that is being typed is never overwritten. It is sent on Enter or on leaving, or after a pause if `live`.
  // Escape drops what has not been sent.
  const typed = (box, send, live = false) => {
    let [dirty, timer, latest] = [false, null, ""]
    const show = () => {
      if (box.value === latest) return
      box.value = latest
      box.style.setProperty("--length", latest.length)
    }
    const commit = () => {
      clearTimeout(timer)
      if (dirty) send((latest = box.value))
      dirty = false
    }
    box.addEventListener("input", () => {
      dirty = true
      box.style.setProperty("--length", box.value.length)
      clearTimeout(timer)
      if (live) timer = setTimeout(commit, 250)
    })
    box.addEventListener("change", commit)
    box.addEventListener("blur", commit)
    box.addEventListener("keydown", ({key}) => {
      if (key !== "Escape" || !dirty) return
      dirty = false
      show()
    })
    return (value) => {
      const writing = live && box.matches(":focus")
      if (!writing) latest = tidy(value)
      if (!dirty && !writing) show()
    }
  }
  const textBox = (tag, field, more = {}) =>
    element(tag, {id: field.key, type: tag === "input" && "text", spellcheck: "false", autocomplete: "off", placeholder: field.placeholder, ...more})

  const slider = (field, send) => {
    const range = element("input", {type: "range", "aria-label": `${field.name ?? field.label}, slider`})
    let [spec, held] = [field, false]
    const fill = () => range.style.setProperty("--filled", `${(100 * (range.value - range.min)) / (range.max - range.min || 1)}%`)
    const read = () => {
      const value = spec.log ? Number((10 ** range.value).toPrecision(3)) : Number(range.value)
      return Math.min(spec.high, Math.max(spec.low, spec.integer ? Math.round(value) : value))
    }
    const move = () => {
      fill()
      range.ariaValueText = tidy(read())
      send(read())
    }
    range.addEventListener("input", move)
    range.addEventListener("pointerdown", () => (held = true))
    for (const name of ["pointerup", "pointercancel", "blur"]) range.addEventListener(name, () => (held = false))
    range.addEventListener("keydown", ({key}) => {
      // Small whole numbers lie far apart on a logarithmic slider: an arrow must reach the next one.
      const direction = {ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1}[key]
      if (direction && spec.log && spec.integer && read() < 50) range.value = Math.log10(Math.max(spec.low, read() + direction)) - direction * range.step
    })
    const set = (value, next) => {
      if (held) return
      spec = next
      const scaled = spec.log ? Math.log10 : Number
      const [low, high] = [scaled(spec.low), scaled(spec.high)]
      const round = 10 ** Math.floor(Math.log10((high - low) / 50 || 1))
      const step = spec.log ? 0.01 : spec.step || (spec.integer ? 1 : round)
      const min = spec.step ? low : Number((Math.ceil(low / step - 1e-9) * step).toPrecision(12))
      Object.assign(range, {min, max: high + step * 1e-6, step})
      if (typeof value === "number") range.value = scaled(value)
      range.ariaValueText = tidy(value)
      fill()
    }
    return {range, set, move}
  }

  // Steps a slider through its range, as fast as the pictures come back but no faster than the eye.
  const player = ({range, move}, settled) => {
    const button = element("button")
    let timer = null
    const stop = () => {
      clearInterval(timer)
      timer = null
      button.replaceChildren(lab.icon("M5 3v10l8-5z"))
      button.ariaLabel = button.title = "Play"
    }
    const atEnd = () => Number(range.value) + Number(range.step) > Number(range.max)
    const frame = () => {
      if (atEnd() || !button.checkVisibility()) return stop()
      if (!settled()) return
      range.stepUp(Math.max(1, Math.round((range.max - range.min) / range.step / 40)))
      move()
    }
    button.onclick = () => {
      if (timer) return stop()
      if (atEnd()) {
        range.value = range.min
        move()
      }
      timer = setInterval(frame, 110)
      button.replaceChildren(lab.icon("M5.500 3v10M10.500 3v10"))
      button.ariaLabel = button.title = "Pause"
    }
    stop()
    return button
  }

  const buttons = (field, pressed, choose) => {
    const make = ([value, label]) =>
      element("button", {style: field.colours?.[value] && `--colour: ${field.colours[value]}`, onclick: () => choose(value)}, label)
    const all = field.options.map(make)
    const set = (chosen) => all.forEach((button, index) => (button.ariaPressed = pressed(field.options[index][0], chosen)))
    return {parts: [element("div", {class: "choices", role: "group", "aria-label": field.name ?? field.label, onkeydown: lab.arrowsAmong(all)}, ...all)], set}
  }

  lab.fields = {
    heading: () => ({parts: [], set() {}}),
    button: (field, send) => ({
      parts: [element("button", {class: field.primary && "primary", onclick: () => send(true)}, field.label)],
      unlabelled: true,
      set() {},
    }),
    number(field, send, settled) {
      const box = textBox("input", field)
      const write = typed(box, send)
      if (field.low == null || field.high == null) return {parts: [box], set: write}
      const drag = slider(field, (value) => {
        write(value)
        send(value)
      })
      const set = (value, next) => {
        write(value)
        drag.set(value, next)
      }
      return {parts: [field.play ? player(drag, settled) : null, drag.range, box], set}
    },
    text(field, send) {
      const box = textBox("input", field)
      return {parts: [box], set: typed(box, send)}
    },
    end: (field, send) => lab.fields.text(field, send),
    area(field, send) {
      const box = textBox("textarea", field, {rows: field.rows ?? 6, wrap: "off"})
      return {parts: [box], set: typed(box, send)}
    },
    formula(field, send) {
      const box = textBox("textarea", field, {rows: 1})
      box.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault())
      return {parts: [box], set: typed(box, send, true)}
    },
    switch(field, send) {
      const box = element("input", {id: field.key, type: "checkbox", onchange: () => send(box.checked)})
      return {parts: [box], set: (value) => (box.checked = value)}
    },
    select(field, send) {
      const options = field.options.map(([value, label]) => element("option", {value: String(value)}, label))
      const menu = element("select", {id: field.key, onchange: () => send(field.options[menu.selectedIndex][0])}, ...options)
      return {parts: [menu], set: (value) => (menu.value = String(value))}
    },
    segments(field, send) {
      const control = buttons(field, (value, chosen) => value === chosen, (value) => {
        control.set(value)
        send(value)
      })
      return control
    },
    chips(field, send) {
      let chosen = []
      const control = buttons(field, (value) => chosen.includes(value), (value) => {
        chosen = field.options.map(([option]) => option).filter((option) => chosen.includes(option) !== (option === value))
        control.set()
        send(chosen)
      })
      return {...control, set: (values) => control.set((chosen = values ?? []))}
    },
  }
}
