lab.views.holder = ({model, el, view}) => {
  lab.follow(model, "holds", () => (view.el.dataset.holds = model.holds))
  el.className = "holder"
  el.append(...model.get_child("items"))
}
