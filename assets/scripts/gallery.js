// The gallery of presets. Its words are in the page from the start; its equations are fetched when it is first opened.
lab.gallery = (model, send) => {
  const dialog = document.getElementById("gallery")
  const all = (selector) => [...dialog.querySelectorAll(selector)]
  const [cards, sections, topics] = [all("[data-preset]"), all("section"), all("nav button")]
  const [search, list] = [dialog.querySelector("input"), dialog.querySelector(".gallery-topics")]
  const shown = () => cards.filter((card) => !card.hidden)

  // A line that is too long for its card is set smaller.
  const fit = () => {
    const lines = all(".gallery-equation > span")
    for (const line of lines) line.style.fontSize = ""
    const shares = lines.map((line) => (line.parentElement.clientWidth - 24) / line.offsetWidth)
    lines.forEach((line, index) => shares[index] < 1 && (line.style.fontSize = `${97 * shares[index]}%`))
  }
  addEventListener("resize", () => dialog.open && fit())
  model.on("equations", async () => {
    const key = dialog.querySelector(".gallery-key .tex")
    const typesetting = key.childElementCount ? [] : [lab.typeset(key, key.textContent)]
    for (const card of cards) {
      const lines = (model.equations[card.dataset.preset] ?? []).map((latex) => {
        const line = lab.element("span")
        typesetting.push(lab.typeset(line, latex))
        return line
      })
      card.querySelector(".gallery-equation").replaceChildren(...lines)
    }
    await Promise.all(typesetting)
    fit()
    if (list.scrollTop === openedAt) showCurrent()
  })

  const markTopic = () => {
    const atEnd = list.scrollTop > 0 && list.scrollTop + list.clientHeight > list.scrollHeight - 2
    const reached = sections.findLast((section) => !section.hidden && (atEnd || section.offsetTop < list.scrollTop + list.clientHeight / 3))
    topics.forEach((topic, index) => (topic.ariaCurrent = String(sections[index] === reached)))
  }
  list.onscroll = markTopic
  topics.forEach((topic, index) => {
    topic.onclick = () => {
      list.scrollTop = sections[index].offsetTop
      sections[index].querySelector("a:not([hidden])").focus({preventScroll: true})
    }
    topic.onkeydown = (event) => void lab.arrowsAmong(topics.filter((other) => !other.disabled))(event)
  })

  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase()
  const words = cards.map((card) => plain(`${card.dataset.preset} ${card.textContent} ${card.closest("section").firstElementChild.textContent}`))
  const filter = () => {
    const wanted = plain(search.value).split(/\s+/)
    cards.forEach((card, index) => (card.hidden = !wanted.every((word) => words[index].includes(word))))
    sections.forEach((section, index) => (topics[index].disabled = section.hidden = !section.querySelector("a:not([hidden])")))
    dialog.querySelector(".gallery-none").hidden = shown().length > 0
    markTopic()
  }
  search.oninput = filter
  search.onkeydown = (event) => {
    if (event.key === "Enter" && search.value.trim()) shown()[0]?.click()
    else if (event.key === "ArrowDown") (shown().find((card) => card.ariaCurrent === "true") ?? shown()[0])?.focus()
    else return
    event.preventDefault()
  }

  // Up and down go to the nearest card of the next row, which may belong to another topic.
  const inNextRow = (card, side) => {
    const from = card.getBoundingClientRect()
    const distance = (other) => {
      const to = other.getBoundingClientRect()
      return side * (to.top - from.top) > 1 ? 100 * Math.abs(to.top - from.top) + Math.abs(to.left - from.left) : Infinity
    }
    const nearest = shown().reduce((best, other) => (distance(other) < distance(best) ? other : best), card)
    return nearest === card && side < 0 ? search : nearest
  }
  for (const card of cards) {
    card.href = `${location.pathname}?preset=${card.dataset.preset}`
    card.onkeydown = (event) => {
      const side = {ArrowUp: -1, ArrowDown: 1}[event.key]
      if (!side) return void lab.arrowsAmong(shown())(event)
      event.preventDefault()
      inNextRow(card, side).focus()
    }
    card.onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return // in a new tab or window
      event.preventDefault()
      dialog.close()
      send("preset", card.dataset.preset)
    }
  }

  let openedAt = 0
  const showCurrent = () => {
    list.scrollTop = cards.find((card) => card.ariaCurrent === "true").closest("section").offsetTop
    openedAt = list.scrollTop
    markTopic()
  }
  document.getElementById("preset").onclick = () => {
    for (const card of cards) card.ariaCurrent = String(card.dataset.preset === model.preset.name)
    search.value = ""
    filter()
    dialog.showModal()
    fit()
    showCurrent()
    if (!Object.keys(model.equations).length && !lab.offline) send("equations", null, null)
  }
  dialog.querySelector("header button").onclick = () => dialog.close()
  dialog.onmousedown = ({target}) => void (target === dialog && dialog.close()) // on the backdrop
}
