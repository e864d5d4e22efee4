// The header, the tab strip, the address and the messages: everything outside the components.

lab.tell = (text, kind = "info", remedy = null) => {
  const close = lab.element("button", {class: "quiet", "aria-label": "Dismiss", onclick: () => message.remove()}, lab.icon("m4 4 8 8m0-8-8 8"))
  const message = lab.element("div", {class: `notice ${kind}`, role: kind === "error" ? "alert" : "status"}, lab.element("span", {}, text), remedy, close)
  const list = document.getElementById("messages")
  for (const old of [...list.children]) if (old.firstChild.textContent === text) old.remove()
  list.append(message)
  if (list.children.length > 4) list.firstChild.remove()
  if (kind === "info" || kind === "good") setTimeout(() => message.remove(), 4000)
}

lab.offerSave = (text) =>
  lab.tell(text, "warning", lab.element("button", {onclick: () => document.querySelector("[data-export=scenario]").click()}, "Save"))

lab.views.shell = ({model, view}) => {
  const byId = (id) => document.getElementById(id)
  let [sent, seen] = [0, 0]
  const showBusy = () => (document.body.ariaBusy = String(model.busy || seen < sent))
  const send = (action, value = null, cause = `${lab.gesture} ${action}`) => {
    if (lab.offline) return lab.tell("That needs the server, which is out of reach just now.", "warning")
    lab.send(view, {action, value, count: ++sent}, cause)
    showBusy()
  }
  const tabs = [...document.querySelectorAll("[role=tab]")]

  const showTab = (name) => {
    for (const tab of tabs) {
      const open = tab.dataset.tab === name
      Object.assign(tab, {ariaSelected: String(open), tabIndex: open ? 0 : -1})
      byId(`panel-${tab.dataset.tab}`).hidden = !open
    }
  }
  for (const tab of tabs) {
    tab.onclick = () => {
      if (!lab.offline) showTab(tab.dataset.tab)
      send("tab", tab.dataset.tab)
    }
    tab.onkeydown = (event) => lab.arrowsAmong(tabs)(event)?.click()
  }
  byId("skip").onclick = () => byId(`tab-${model.tab}`).focus()
  lab.follow(model, "tab", () => showTab(model.tab))

  lab.gallery(model, send)
  byId("restore").onclick = () => send("preset", model.preset.name)
  let presetShown = null
  lab.follow(model, "preset", () => {
    if (presetShown && presetShown !== model.preset.name) lab.resetZoom()
    presetShown = model.preset.name
    byId("preset-title").textContent = model.preset.title
    byId("about").textContent = model.preset.about
    byId("restore").hidden = !model.preset.edited
  })

  const link = lab.followAddress(model, (query) => lab.offline || send("address", query, null))
  byId("copy-link").onclick = async () => {
    if (!link()) return lab.offerSave("This scenario is too large for a link. Save it as a file, and share that.")
    try {
      await navigator.clipboard.writeText(link())
      lab.tell("The link is on the clipboard.", "good")
    } catch {
      prompt("Copy this link", link()) // a page served over plain HTTP has no clipboard
    }
  }

  byId("open").onclick = () => byId("file").click()
  byId("file").onchange = ({target}) => {
    const [file] = target.files
    if (!file) return
    const reader = new FileReader()
    reader.onload = () => send("open", {name: file.name, base64: reader.result.split(",")[1] ?? ""})
    reader.onerror = () => lab.tell(`${file.name} could not be read.`, "error")
    reader.readAsDataURL(file.slice(0, model.largest_file + 1)) // enough for the server to see that it is too large
    target.value = ""
  }
  for (const button of document.querySelectorAll("[data-export]")) button.onclick = () => send("export", button.dataset.export)
  for (const button of document.querySelectorAll("[data-action]")) button.onclick = () => send(button.dataset.action)
  byId("save-plots").onclick = () => lab.savePlots([...lab.cards], `${model.preset.name} ${model.tab}`)
  byId("export-menu").onclick = () => byId("export-menu").hidePopover()
  const exportKeys = lab.arrowsAmong([...byId("export-menu").children])
  byId("export").onkeydown = byId("export-menu").onkeydown = (event) => void (byId("export-menu").matches(":popover-open") && exportKeys(event))
  addEventListener("keydown", ({key}) => key === "Escape" && byId("messages").replaceChildren())

  byId("theme").onclick = () => {
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark"
    lab.rememberedTheme(theme)
    lab.setTheme(theme)
  }
  const showSidebar = (shown) => {
    byId("sidebar").hidden = !shown
    byId("sidebar-switch").ariaExpanded = String(shown)
  }
  byId("sidebar-switch").onclick = () => showSidebar(byId("sidebar").hidden)
  showSidebar(innerWidth > 900)

  model.on("busy", showBusy)
  showBusy()
  model.on("msg:custom", (message) => {
    if (message.reload) lab.reopen()
    if (message.name) lab.download(message.name, new Blob([message.content]))
    // A file that opens answers whatever was wrong with the one before it.
    if (message.kind === "good") for (const old of document.querySelectorAll("#messages .error")) old.remove()
    if (message.text) lab.tell(message.text, message.kind)
    seen = message.seen ?? seen
    showBusy()
  })
  lab.follow(model, "greetings", () => model.greetings.forEach(({text, kind}) => lab.tell(text, kind)))
  document.body.dataset.ready = "true"
}
