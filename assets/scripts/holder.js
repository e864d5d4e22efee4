lab.views.holder = (context) => {
  const {model, el, view} = context
  lab.follow(model, "holds", () => (view.el.dataset.holds = model.holds))
  lab.follow(model, "stale", () => (el.className = model.stale ? "holder stale" : "holder"))
  el.append(...lab.childrenOf(context, "items"))
}
