lab.views.text = ({model, el}) => {
  lab.follow(model, "html", () => {
    el.innerHTML = model.html
    for (const formula of el.querySelectorAll(".tex")) {
      lab.typeset(formula, formula.textContent, formula.classList.contains("display"))
    }
  })
}
