/** Vestibule's close code for a session that has ended. */
const SESSION_ENDED = 4401;
/** Its code for a change, such as a new role, that the page should show. */
const RECONNECT = 1012;

/**
 * @param {string} id
 * @param {string} text
 */
function show(id, text) {
  document.getElementById(id)?.replaceChildren(text);
}

/** @param {HTMLElement} card */
function connect(card) {
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/socket`);
  socket.onopen = () => {
    card.dataset.state = "open";
    show("socket", "Open");
  };
  socket.onmessage = ({ data }) => show("count", data);
  socket.onclose = ({ code, reason }) => {
    card.dataset.state = code === SESSION_ENDED ? "ended" : "closed";
    show("socket", `Closed: ${code} ${reason}`);
    if (code === RECONNECT) setTimeout(() => location.reload(), 1000);
    else if (code !== SESSION_ENDED) setTimeout(() => connect(card), 2000);
  };
}

/** Replaces only the parts that have changed, so a selection in another one stays. */
async function refreshMailbox() {
  try {
    const answer = await fetch(location.href);
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    for (const part of fresh.querySelectorAll("[data-refresh]")) {
      const shown = document.getElementById(part.id);
      if (!shown?.isEqualNode(part)) shown?.replaceWith(part);
    }
  } finally {
    setTimeout(refreshMailbox, 1000);
  }
}

const live = document.getElementById("live");
if (live) connect(live);
if (document.querySelector("[data-refresh]")) refreshMailbox();
