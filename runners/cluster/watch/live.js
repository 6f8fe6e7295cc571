// Polls the page, and updates only the DOM nodes that differ. A node that stays keeps its scroll
// position, focus and selection.

const PAUSE_MS = 1000;
/** After this long without a response, show a warning but keep waiting. */
const WARN_AFTER_MS = 5000;
/** Long, because a browser holds a request while it asks for a password. */
const TIMEOUT_MS = 60_000;

const live = document.querySelector("#live");
const notice = document.querySelector("#notice");
let title = document.title;
let answeredAt = new Date();

/** A child without a key is identified by its node name and by the last key before it. */
function keyedChildren(parent) {
  let last = "";
  return [...parent.childNodes].map((node) => {
    const key = node.dataset?.key;
    last = key ?? last;
    return [`${key === undefined ? "after" : "is"} ${last} ${node.nodeName}`, node];
  });
}

/** `held` are the focused node and the nodes at the ends of the selection. */
function update(node, fresh, held) {
  if (node.isEqualNode(fresh)) return;
  if (node.nodeType === Node.TEXT_NODE) {
    if (!held.includes(node)) node.data = fresh.data;
    return;
  }
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === node.getAttribute(name)) continue;
    if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  updateChildren(node, fresh, held);
}

function updateChildren(parent, fresh, held) {
  const spare = Map.groupBy(keyedChildren(parent), ([key]) => key);
  const wanted = new Set(
    keyedChildren(fresh).map(([key, model]) => {
      const [, node] = spare.get(key)?.shift() ?? [];
      if (node) update(node, model, held);
      return node ?? model;
    }),
  );
  for (const node of [...parent.childNodes]) {
    // An opened error stays after newer events have pushed it out.
    if (!wanted.has(node) && !node.querySelector?.("details[open]")) node.remove();
  }
  let next = parent.firstChild;
  for (const node of wanted) {
    while (next && !wanted.has(next)) next = next.nextSibling;
    // Moving a node would lose its focus and selection, so move the nodes around it instead.
    const stays = held.some((one) => node.contains(one)) &&
      next?.compareDocumentPosition(node) === Node.DOCUMENT_POSITION_FOLLOWING;
    if (node === next || stays) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function show(page) {
  const { isCollapsed, anchorNode, focusNode } = getSelection();
  const held = [document.activeElement, ...isCollapsed ? [] : [anchorNode, focusNode]];
  updateChildren(live, page.querySelector("#live"), held);
  document.title = title = page.title;
  answeredAt = new Date();
  notice.textContent = "";
}

function warn(message) {
  const text = `${message} Below is the state at ${answeredAt.toLocaleTimeString()}.`;
  // Setting the same text would make a screen reader repeat it.
  if (notice.textContent !== text) notice.textContent = text;
  document.title = `No answer · ${title}`;
}

function warnOfSilence() {
  warn(
    "The coordinator no longer answers. It exits when the build ends, so see its terminal for " +
      "the outcome. If it starts again, this page will follow it.",
  );
}

async function refresh() {
  const warning = setTimeout(warnOfSilence, WARN_AFTER_MS);
  try {
    const response = await fetch(location.href, {
      // Lets a server refuse without the challenge that makes a browser ask for a password.
      headers: { "X-Requested-With": "fetch" },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (response.status === 401) {
      // Stop polling, since further requests would be rejected too.
      return warn("The coordinator now has another token. Open the address that it printed.");
    }
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (page.querySelector("#live")) show(page);
    else warnOfSilence();
  } catch {
    warnOfSilence();
  } finally {
    clearTimeout(warning);
  }
  setTimeout(refresh, PAUSE_MS);
}

setTimeout(refresh, PAUSE_MS);
