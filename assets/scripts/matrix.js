// The editor of a chain's table: a grid of cells, or a box for a pasted table. See engine/scenario/typed/table.py.
lab.fields.matrix = (field, send) => {
  const {element} = lab
  const titles = {rates: "Rates", probabilities: "Probabilities", none: "None"}
  let [table, shape, pasting] = [{key: "rates", states: [], cells: []}, "", false]
  const unsent = new Set()

  const box = element("textarea", {rows: 7, wrap: "off", spellcheck: "false", "aria-label": "The table as text", placeholder: "Paste a table from a spreadsheet, R, pandas or NumPy."})
  const sendText = (text) => text.trim() && send({key: table.key, text})
  box.oninput = () => unsent.add(box)
  box.onchange = () => unsent.delete(box) && sendText(box.value)
  box.onpaste = () => setTimeout(box.onchange)

  const sendGrid = (states = table.states, cells = table.cells) => {
    Object.assign(table, {states, cells})
    send(structuredClone(table))
  }
  const input = (label, keep, more = {}) => {
    const cell = element("input", {type: "text", spellcheck: "false", autocomplete: "off", "aria-label": label, ...more})
    cell.oninput = () => unsent.add(cell)
    cell.onblur = () => unsent.delete(cell)
    cell.onchange = () => {
      unsent.delete(cell)
      keep(cell.value)
      sendGrid()
    }
    cell.onpaste = (event) => {
      const text = event.clipboardData.getData("text")
      if (!text.trim().includes("\n") || table.key === "none") return
      event.preventDefault()
      sendText(text)
    }
    return cell
  }

  // Cells are made again only when their number changes, so the focus stays where it is.
  const grid = element("div", {class: "grid"})
  let [heads, names, cells] = [[], [], []]
  const build = () => {
    heads = table.cells.map(() => element("th", {scope: "col"}))
    names = table.states.map((_, i) => input(`Name of state ${i + 1}`, (name) => (table.states[i] = name), {class: "name"}))
    cells = table.cells.map((row, i) => row.map((_, j) => input("", (text) => (table.cells[i][j] = text), {disabled: i === j})))
    const rows = names.map((name, i) => element("tr", {}, element("th", {scope: "row"}, name), ...(cells[i] ?? []).map((cell) => element("td", {}, cell))))
    grid.replaceChildren(element("table", {}, heads.length ? element("tr", {}, element("th", {class: "corner"}, "from \\ to"), ...heads) : null, ...rows))
  }
  const write = (cell, text) => {
    if (!unsent.has(cell) && cell.value !== text) cell.value = text
    cell.title = text
  }
  const fill = () => {
    heads.forEach((head, j) => (head.textContent = head.title = table.states[j]))
    names.forEach((name, i) => write(name, table.states[i]))
    cells.forEach((row, i) =>
      row.forEach((cell, j) => {
        const text = table.cells[i][j]
        write(cell, i === j && text ? String(Number(Number(text).toPrecision(3))) : text)
        cell.classList.toggle("zero", text === "0")
        cell.ariaLabel = `From ${table.states[i]} to ${table.states[j]}`
      }),
    )
  }

  const add = () => {
    let count = table.states.length + 1
    while (table.states.includes(`S${count}`)) count++
    const rows = table.cells.length ? [...table.cells, table.cells.map(() => "0")] : []
    sendGrid([...table.states, `S${count}`], rows.map((row) => [...row, "0"]))
  }
  const remove = () => sendGrid(table.states.slice(0, -1), table.cells.slice(0, -1).map((row) => row.slice(0, -1)))
  const file = element("input", {type: "file", hidden: true, accept: ".csv,.tsv,.txt,.md,.dat,text/*"})
  file.onchange = () => {
    const [chosen] = file.files
    if (!chosen) return
    const reader = new FileReader()
    reader.onload = () => send({key: table.key, base64: reader.result.split(",")[1] ?? ""})
    reader.onerror = () => lab.tell(`${chosen.name} could not be read.`, "error")
    reader.readAsDataURL(chosen.slice(0, field.largest + 1))
    file.value = ""
  }
  const paste = () => {
    pasting = !pasting
    show()
    if (pasting) box.focus()
  }
  const button = (label, title, onclick) => element("button", {title, onclick}, label)
  const tools = {
    add: button("+ State", "Adds a last state", add),
    remove: button("− State", "Removes the last state", remove),
    paste: button("Paste", "Opens a box for a whole table", paste),
    upload: button("Upload", "Reads a CSV or text file", () => file.click()),
  }

  // A refused text is tried again as the other kind; a table in use is converted, so that the chain stays the same.
  const refused = () => "text" in table && box.parentNode.querySelector(".remark.error")
  const choose = (key) => key !== table.key && send(refused() && key !== "none" ? {key, text: table.text} : {key})
  const kinds = lab.fields.segments({...field, options: field.kinds.map((key) => [key, titles[key]])}, choose)

  const show = () => {
    const asText = "text" in table
    kinds.set(table.key)
    box.hidden = !asText && !pasting
    grid.hidden = tools.add.hidden = tools.remove.hidden = tools.paste.hidden = asText
    tools.paste.ariaPressed = pasting
    tools.paste.disabled = tools.upload.disabled = table.key === "none"
    if (asText) return write(box, table.text)
    tools.remove.disabled = table.states.length < 2
    if (shape !== (shape = `${table.states.length} ${table.cells.length}`)) build()
    fill()
  }
  let latest = ""
  const set = (value) => {
    if (!value) return
    if (!value.states && !("text" in value)) return show() // a conversion was refused
    if (latest !== (latest = JSON.stringify(value)) && !unsent.has(box)) [pasting, box.value] = [false, ""]
    table = structuredClone(value)
    show()
  }
  return {parts: [element("div", {class: "segments"}, ...kinds.parts), grid, box, element("div", {class: "tools"}, ...Object.values(tools), file)], set}
}
