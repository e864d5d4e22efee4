// Reports presses of the buttons that have a `data-action`. The function returned redraws without losing the focus:
// it goes to the button with the same action or `data-place` or, if that has gone, to what is marked `data-focus`.
lab.clickable = ({model, el, view}) => {
  let sent = model.seen
  const showBusy = () => (el.ariaBusy = String(model.seen < sent))
  el.addEventListener("click", ({target}) => {
    const action = target.closest("[data-action]")?.dataset.action
    if (action == null || !view.model) return // a saved page has no server
    lab.send(view, {action, count: ++sent})
    showBusy()
  })
  model.on("seen", showBusy)
  const place = (element) => element.dataset.place ?? element.dataset.action
  return (draw) => {
    const focused = el.getRootNode().activeElement
    const inside = el.contains(focused)
    draw()
    if (!inside) return
    const same = [...el.querySelectorAll("[data-action]:enabled")].findLast((button) => place(button) === place(focused))
    const next = same ?? el.querySelector("[data-focus]")
    next?.focus({preventScroll: Boolean(same)})
  }
}

lab.views.sheet = (context) => {
  const {model, el} = context
  const redraw = lab.clickable(context)
  lab.follow(model, "html", () => redraw(() => lab.setHtml(el, model.html)))
  if (!context.view.model) for (const button of el.querySelectorAll("button")) button.disabled = true // in a saved page
}
