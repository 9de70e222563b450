"""Open the built site in Chromium, to find its faults and to photograph it."""

import contextlib
import math
import threading
from collections.abc import Iterator
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import ConsoleMessage, Page, Route, sync_playwright

from tools.browser import launch

SUB_PATH = "/some/course/"
DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 740}
SLICE_HEIGHT = 1500

UNFOLD = "document.querySelectorAll('article details').forEach(block => block.open = true)"
SETTLE = """async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
}"""
FIND_FAULTS = r"""() => {
    const faults = [];
    const all = selector => [...document.querySelectorAll(selector)];
    for (const error of all('mjx-merror')) faults.push('formula: ' + error.dataset.mjxError);
    for (const unknown of all('mjx-assistive-mml mtext[mathcolor="red"]'))
        faults.push('unknown macro: ' + unknown.textContent);
    for (const formula of all('.math'))
        if (!formula.querySelector('mjx-container'))
            faults.push('unrendered formula: ' + formula.textContent);
    const prose = (document.querySelector('article') ?? document.body).cloneNode(true);
    prose.querySelectorAll('pre, code, .math, script, .sig').forEach(node => node.remove());
    const raw = prose.textContent.match(/.{0,30}(\$|\\[a-zA-Z]{2,}|:::|\{[a-z:]+\}`).{0,30}/);
    if (raw) faults.push('raw markup: ' + raw[0]);
    for (const image of all('img')) {
        if (!image.alt.trim()) faults.push('no alt text: ' + image.src.slice(0, 80));
        if (image.complete && !image.naturalWidth) faults.push('broken image: ' + image.alt);
    }
    for (const playground of all('.kl-playground'))
        if (!playground.querySelector('svg')) faults.push('empty playground');
    const page = document.documentElement;
    if (page.scrollWidth > page.clientWidth)
        faults.push(`the page is ${page.scrollWidth} px wide, in ${page.clientWidth}`);
    return faults;
}"""


@contextlib.contextmanager
def serve(folder: Path) -> Iterator[str]:
    """Serve the folder on this machine, under a sub-path as GitHub Pages does. Yield its URL."""

    class Handler(SimpleHTTPRequestHandler):
        def translate_path(self, path: str) -> str:
            self.directory = str(folder)
            inside = path.startswith(SUB_PATH)
            return super().translate_path(path[len(SUB_PATH) - 1 :] if inside else "/outside")

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{SUB_PATH}"
        finally:
            server.shutdown()


def watch(page: Page, site: str) -> list[str]:
    """A list that fills with the page's errors. Requests that leave the site are stopped."""
    faults: list[str] = []

    def refuse(route: Route) -> None:
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    def note(message: ConsoleMessage) -> None:
        if message.type == "error":
            faults.append(f"console error: {message.text} {message.location['url']}")

    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith(site), refuse)
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("console", note)
    return faults


def photograph(html: Path, names: list[str], out: Path, looks: set[str]) -> list[str]:
    """Save each page in slices, and return its faults."""
    out.mkdir(parents=True, exist_ok=True)
    found = []
    with serve(html) as site, sync_playwright() as playwright:
        page = launch(playwright).new_page(
            viewport={
                "width": (PHONE if "phone" in looks else DESKTOP)["width"],
                "height": SLICE_HEIGHT,
            },
            color_scheme="dark" if "dark" in looks else "light",
        )
        faults = watch(page, site)
        for name in names:
            page.goto(f"{site}{name}.html")
            if "open" in looks:
                page.evaluate(UNFOLD)
            page.evaluate(SETTLE)
            found += [f"{name}: {fault}" for fault in faults + page.evaluate(FIND_FAULTS)]
            faults.clear()
            stem = "-".join([Path(name).name, *sorted(looks)])
            for old in out.glob(f"{stem}-[0-9][0-9].png"):
                old.unlink()
            print(f"Saved {out / stem}-01.png to -{save_slices(page, out / stem):02}.png")
    return found


def save_slices(page: Page, stem: Path) -> int:
    page.add_style_tag(content=".bd-header-article { display: none !important }")
    box = page.locator("article").first.bounding_box()
    if box is None:
        raise RuntimeError(f"{page.url} shows no article.")
    count = math.ceil(box["height"] / SLICE_HEIGHT)
    for index in range(count):
        page.evaluate("top => scrollTo({top, behavior: 'instant'})", index * SLICE_HEIGHT)
        page.screenshot(
            path=f"{stem}-{index + 1:02}.png",
            clip={"x": box["x"], "y": 0, "width": box["width"], "height": SLICE_HEIGHT},
        )
    return count
