// Keeps the live parts of a page up to date, and says so loudly when it cannot.

const EVERY = 1000; // ms
const LOST_AFTER = 4000;

const address = document.body.dataset.live;
const title = document.title;
let heard = performance.now();
let refused = false;

// Changes only what differs, so that a button keeps its focus and a press on it is never lost.
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.dataset?.key !== fresh.dataset?.key) {
    old.replaceWith(fresh);
  } else if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = fresh.nodeValue;
  } else {
    for (const name of old.getAttributeNames()) {
      if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    const olds = [...old.childNodes];
    const freshes = [...fresh.childNodes];
    freshes.forEach((child, n) => (n < olds.length ? morph(olds[n], child) : old.append(child)));
    olds.slice(freshes.length).forEach((child) => child.remove());
  }
}

// Nobody scrolls a screen on a wall, so the overview shrinks a little when alarms would push its foot off.
function fit() {
  const root = document.documentElement;
  if (!root.classList.contains("wall")) return;
  for (let percent = 100; percent >= 70; percent -= 5) {
    root.style.setProperty("--fit", percent / 100);
    if (innerWidth < 1600 || root.scrollHeight <= innerHeight) break;
  }
}

function showContact() {
  const lost = refused || performance.now() - heard > LOST_AFTER;
  const last = document.querySelector("#strip time")?.textContent;
  const why = refused ? "The login has ended: reload, and log in again." : last ? `Last heard at ${last}.` : "";
  document.body.classList.toggle("lost", lost);
  document.getElementById("lost").hidden = !lost;
  document.title = lost ? `NO CONTACT · ${title}` : title;
  const said = document.getElementById("lost-why");
  if (said.textContent !== why) said.textContent = why;
}

async function refresh() {
  const began = performance.now();
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(LOST_AFTER) });
    refused = response.status === 403;
    if (response.ok) {
      const parts = new DOMParser().parseFromString(await response.text(), "text/html").body.children;
      if (!parts.namedItem("strip")) throw new Error("something other than pressledger answered");
      for (const part of [...parts]) morph(document.getElementById(part.id), part);
      heard = performance.now();
      fit();
      // After a login has ended, the header must not go on showing a name.
      const wasLoggedIn = document.getElementById("act") !== null;
      const isLoggedIn = response.headers.get("Pressledger-Role") !== null;
      if (wasLoggedIn !== isLoggedIn && address !== "/live/strip") location.reload();
    }
  } catch {
    // The silence is what shows.
  }
  showContact();
  setTimeout(refresh, EVERY - (performance.now() - began));
}

if (address) {
  refresh();
  setInterval(showContact, EVERY / 2);
}
