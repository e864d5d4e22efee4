lab.views.text = ({model, el}) => lab.follow(model, "html", () => lab.setHtml(el, model.html))
