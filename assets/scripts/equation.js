// The panel that "Show the equation" opens. A line that has not changed is not typeset again, so a slider stays quick.
lab.views.equation = ({model, el, view}) => {
  const {element} = lab
  const [button, panel] = ["show-equation", "equation"].map((id) => document.getElementById(id))
  const show = (open) => {
    panel.hidden = !open
    button.ariaExpanded = String(open)
    lab.send(view, {open})
  }
  button.onclick = () => show(panel.hidden)
  if (!panel.hidden) show(true)

  const copy = async () => {
    try {
      await navigator.clipboard.writeText(model.latex)
      lab.tell("The LaTeX is on the clipboard.", "good")
    } catch {
      prompt("Copy this LaTeX", model.latex.replace(/^%.*$/gm, "")) // over plain HTTP there is no clipboard, and a prompt has one line
    }
  }
  const list = element("dl")
  el.className = "equation"
  el.append(list, element("button", {onclick: copy}, "Copy as LaTeX"))

  let lines = new Map()
  lab.follow(model, "blocks", () => {
    const earlier = lines
    lines = new Map()
    const line = (title) => (latex) => {
      const kept = earlier.get(title + latex)
      const box = kept ?? element("div")
      if (!kept) lab.typeset(box, latex)
      lines.set(title + latex, box)
      return box
    }
    list.replaceChildren(...model.blocks.flatMap(([title, all]) => [element("dt", {}, title), element("dd", {}, ...all.map(line(title)))]))
  })
}
