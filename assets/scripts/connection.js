// Says at once when the server is out of reach, and opens the page again, as it was, when the server is back.
// Bokeh's own reconnection needs the old session, which is gone after half a minute or a restart.

// What must outlive a reload is kept with the entry of the browser's history, which a reload preserves.
lab.keep = (more) => history.replaceState({...history.state, ...more}, "")

// Each form adds a function that gives the edits which the address does not hold, as {name: value}.
lab.unsaved = new Set()
lab.carried = {}

lab.watchConnection = () => {
  const PATIENCE = 6000 // milliseconds for which an edit may go unanswered
  const words = {
    lost: "The connection to the server is lost, so what you see is out of date. Reconnecting… Your settings are kept.",
    never: "The page could not connect to the server. Trying again…",
    refused: "The server answers, but its WebSocket does not. A proxy must pass WebSockets on, and the server must allow this host name (--allow-origin). Trying again…",
    silent: "The server is not answering, so what you see may be out of date. Waiting for it…",
  }
  const tries = history.state?.tries ?? 0
  let [trouble, watchdog, probing, leftAt] = [null, null, false, -Infinity]
  lab.carried = {...history.state?.edits}

  const show = (kind) => {
    trouble = kind
    lab.offline = Boolean(kind) && kind !== "silent"
    document.documentElement.classList.toggle("offline", Boolean(kind))
    const banner = document.getElementById("connection")
    if (!banner) return addEventListener("DOMContentLoaded", () => show(trouble))
    banner.hidden = !kind
    banner.firstElementChild.textContent = words[kind] ?? ""
    banner.lastElementChild.onclick = lab.reopen
  }
  lab.reopen = () => {
    document.dispatchEvent(new Event("lab-leaving"))
    lab.keep({tries: document.body.dataset.ready ? 1 : tries + 1, edits: Object.assign({...lab.carried}, ...[...lab.unsaved].map((edits) => edits()))})
    location.reload()
  }
  const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds))
  // A static file, since asking for the page would make the server build one.
  const reachable = () =>
    fetch(lab.libraries.katex, {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(PATIENCE)}).then(({ok}) => ok, () => false)
  const recover = async (kind) => {
    show(kind)
    if (probing) return
    probing = true
    await pause(kind === "never" || kind === "refused" ? Math.min(1000 * 2 ** tries, 15000) : 1000)
    while (trouble) {
      if (await reachable()) {
        if (trouble === "silent") await pause(PATIENCE) // a server that was only busy answers now
        if (trouble && performance.now() - leftAt > 10000) return lab.reopen()
      }
      await pause(1500)
    }
    probing = false
  }
  const lose = () => recover(document.body?.dataset.ready ? "lost" : tries > 1 ? "refused" : "never")

  // Bokeh tells of no failure before its first connection, so the socket itself is watched.
  window.WebSocket = class extends WebSocket {
    constructor(...parts) {
      super(...parts)
      this.addEventListener("close", lose)
      this.addEventListener("message", () => {
        clearTimeout(watchdog)
        watchdog = null
        if (trouble === "silent") show(null)
      })
    }
  }
  // A network that goes dead closes no socket.
  lab.expectAnswer = () => (watchdog ??= setTimeout(() => trouble || recover("silent"), PATIENCE))
  addEventListener("load", () => window.Bokeh || lose())
  addEventListener("beforeunload", () => (leftAt = performance.now())) // leaving closes the socket too
  addEventListener("pageshow", () => (leftAt = -Infinity))
}
