lab.views.jobBar = ({model, el, view}) => {
  const text = lab.element("span")
  const progress = lab.element("progress", {"aria-label": "Progress"})
  const busy = () => ["queued", "running"].includes(model.state.status)
  const button = lab.element("button", {onclick: () => lab.send(view, busy() ? "cancel" : "run")})
  const bar = lab.element("div", {}, text, progress, button)
  const reveal = (shown) => (view.el.style.display = shown ? "" : "none")
  let timer = null

  reveal(false)
  lab.follow(model, "state", () => {
    const {status, fraction} = model.state
    bar.className = `job notice ${status === "failed" ? "error" : ""}`
    bar.role = status === "failed" ? "alert" : "status"
    bar.dataset.status = status
    text.textContent = model.state.text
    progress.hidden = status !== "running"
    progress.value = Math.max(fraction, 0.02)
    button.textContent = busy() ? "Cancel" : "Run"
    button.className = busy() ? "" : "primary"
    // Brief work is over before its bar would appear, so the page does not jump while a slider moves.
    if (busy()) return void (timer ??= setTimeout(reveal, 900, true))
    clearTimeout(timer)
    timer = null
    reveal(status !== "idle")
  })
  el.append(bar)
}
