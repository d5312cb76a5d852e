// Keeps a page up to date: fetches it again every few seconds, and swaps in the new content.
"use strict";

const content = document.getElementById("content");
const stale = document.getElementById("stale");
const interval = 1000 * Number(content.dataset.refresh);

async function refresh() {
  const response = await fetch(location.href, {
    headers: { "X-Refresh": "1" },
    signal: AbortSignal.timeout(30000),
  });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = page.getElementById("content");
  // The session has ended, and this is the login form.
  if (!fresh) return location.reload();
  if (fresh.innerHTML === content.innerHTML || !getSelection().isCollapsed) return;
  const focused = content.contains(document.activeElement) && document.activeElement.href;
  content.replaceChildren(...fresh.childNodes);
  [...content.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
}

async function watch() {
  if (!document.hidden) {
    stale.hidden = await refresh().then(() => true, () => false);
  }
  setTimeout(watch, interval);
}

setTimeout(watch, interval);
