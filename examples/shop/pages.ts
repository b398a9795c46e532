import type { Device } from "edgesession/secure";
import { PRODUCTS, type Product, price } from "./catalogue.ts";
import { type Html, html } from "./html.ts";
import { CONFIRMED_MINUTES, SESSION_MINUTES, type ShopSession, sessions } from "./sessions.ts";

export const LONGEST_NAME = 40;

const HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "cache-control": "no-store",
  "content-security-policy": "default-src 'self'; form-action 'self'; frame-ancestors 'none'",
};

function button(action: string, label: string, fields: Record<string, string> = {}, style = "quiet"): Html {
  return html`<form method="post" action="${action}">
    ${Object.entries(fields).map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}">`)}
    <button class="${style}">${label}</button>
  </form>`;
}

function page(title: string, content: Html, session?: ShopSession, status = 200): Response {
  const flash = session?.take("flash");
  const { markup } = html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${title} · Tea shop</title>
  <link rel="stylesheet" href="/style.css">
  <link rel="icon" href="/icon.svg">
</head>
<body>
  <header>
    <a class="brand" href="/"><img src="/icon.svg" alt="">Tea shop</a>
    ${session?.user && html`<nav><a href="/devices">Your devices</a>${button("/sign-out", "Sign out")}</nav>`}
  </header>
  <main>
    ${flash && html`<p class="flash" role="status">${flash}</p>`}
    <h1>${title}</h1>
    ${content}
  </main>
  <footer>An example of edgesession. A session ends after ${SESSION_MINUTES} idle minutes.</footer>
</body>
</html>`;
  return new Response(markup, { status, headers: HEADERS });
}

function productCard({ id, name, description, pence }: Product): Html {
  return html`<article class="card product">
    <div class="cup ${id}"></div>
    <h2>${name}</h2>
    <p class="note">${description}</p>
    <div class="row"><strong>${price(pence)}</strong>${button("/cart/add", "Add to cart", { product: id }, "loud")}</div>
  </article>`;
}

function cartCard(session: ShopSession): Html {
  const cart = session.get("cart") ?? {};
  const lines = PRODUCTS.map((product) => ({ ...product, count: cart[product.id] ?? 0 })).filter(({ count }) => count);
  const total = lines.reduce((sum, { pence, count }) => sum + pence * count, 0);
  const items = lines.map(
    ({ id, name, pence, count }) => html`<li class="row">
      <span>${count} × ${name}</span>${price(pence * count)}${button("/cart/remove", "Remove", { product: id })}
    </li>`,
  );
  const filled = html`<ul>${items}</ul>
    <div class="row"><strong>Total ${price(total)}</strong>${button("/order", "Place order", {}, "loud")}</div>`;
  return html`<section class="card" aria-label="Cart">
    <h2>Your cart</h2>
    ${lines.length > 0 ? filled : html`<p class="note">Nothing in it yet.</p>`}
  </section>`;
}

const SIGN_IN_CARD = html`<section class="card" aria-label="Account">
  <h2>Sign in</h2>
  <form class="row" method="post" action="/sign-in">
    <input name="name" aria-label="Your name" placeholder="Your name" maxlength="${LONGEST_NAME}" required>
    <button class="loud">Sign in</button>
  </form>
  <p class="note">Any name will do: this shop checks no password.</p>
</section>`;

function accountCard(session: ShopSession, path: string): Html {
  if (!session.user) return SIGN_IN_CARD;
  const confirmation = session.has("confirmed")
    ? html`<span class="badge">Recently confirmed</span>`
    : button("/confirm", "Confirm that it is you", { name: session.user, page: path });
  return html`<section class="card" aria-label="Account">
    <h2>Signed in as <bdi>${session.user}</bdi></h2>
    ${confirmation}
    <p class="note">Ordering and signing out other devices need a confirmation, which lapses after
      ${CONFIRMED_MINUTES} idle minutes.</p>
  </section>`;
}

export function shopPage(session: ShopSession): Response {
  const content = html`<div class="columns">
    <div class="products">${PRODUCTS.map(productCard)}</div>
    <aside>${accountCard(session, "/")}${cartCard(session)}</aside>
  </div>`;
  return page("Loose-leaf tea", content, session);
}

function moment(seconds: number): string {
  return `${new Date(seconds * 1000).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

function deviceRow({ handle, ctime, atime, remoteAddr, label }: Device, isThisOne: boolean): Html {
  return html`<li class="row">
    <div>
      <strong>${label ?? "Unknown device"}</strong>
      <p class="note">From ${remoteAddr ?? "an unknown address"}<br>First seen ${moment(ctime)}<br>Last seen ${moment(atime)}</p>
    </div>
    ${isThisOne ? html`<span class="badge">This device</span>` : button("/devices/revoke", "Revoke", { handle })}
  </li>`;
}

export async function devicesPage(session: ShopSession, user: string): Promise<Response> {
  const devices = (await sessions.ofUser(user)).sort((a, b) => b.atime - a.atime);
  const hint = html`<p class="note">Sign in under the same name in a private window to see another.</p>`;
  const content = html`<div class="columns">
    <section class="card" aria-label="Devices">
      <ul>${devices.map((device) => deviceRow(device, device.handle === session.handle))}</ul>
      ${devices.length > 1 ? button("/devices/revoke-others", "Sign out everywhere else", {}, "loud") : hint}
    </section>
    <aside>${accountCard(session, "/devices")}</aside>
  </div>`;
  return page("Your devices", content, session);
}

export function noticePage(status: number, title: string, explanation: string): Response {
  return page(title, html`<p>${explanation}</p><p><a href="/">Back to the shop</a></p>`, undefined, status);
}

export function timedOutPage(): Response {
  return noticePage(
    200,
    "Your session timed out",
    "You were away for a while, so we signed you out and emptied your cart.",
  );
}
