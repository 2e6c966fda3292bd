"""Headless Chromium, which notes every error and every request."""

import shutil
from contextlib import contextmanager

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


def chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def browser():
    # Only the slow tests install it.
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=QUIET)


class Page:
    """Leaving it checks that nothing went wrong, and that nothing but the file was loaded."""

    def __init__(self, browser, path, width=1200):
        self.tab = browser.new_page(viewport={"width": width, "height": 900})
        self._address, self._troubles, self._requests = path.as_uri(), [], []
        for event in ("console", "pageerror", "dialog"):
            self.tab.on(event, lambda trouble: self._troubles.append(str(trouble)))
        self.tab.on("request", lambda request: self._requests.append(request.url))

    def __enter__(self):
        self.tab.goto(self._address)
        self.settle()
        return self

    def __exit__(self, kind, *_):
        self.tab.close()
        assert self._troubles == []
        assert kind or self._requests == [self._address]

    def settle(self):
        self.tab.wait_for_selector("body[aria-busy=false]")
        # Charts are drawn once they have a width, in the frame after.
        self.tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def choose(self, **labels):
        for name, label in labels.items():
            self.tab.select_option(f"#{name}", label=label)
            self.settle()

    def text(self, selector):
        return self.tab.locator(selector).first.text_content()

    def rows(self, selector):
        script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.replaceAll('\\u2212', '-')))"
        return self.tab.locator(f"{selector} tbody tr").evaluate_all(script)

    def points(self, selector):
        """How many strokes each matching layer has."""
        return [path.get_attribute("d").count("M") for path in self.tab.locator(selector).all()]

    def fits_width(self):
        return self.tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
