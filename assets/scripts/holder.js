lab.views.holder = (context) => {
  const {model, el, view} = context
  lab.follow(model, "holds", () => (view.el.dataset.holds = model.holds))
  el.className = "holder"
  el.append(...lab.childrenOf(context, "items"))
}
