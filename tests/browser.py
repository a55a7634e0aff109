"""Headless Chromium, and the settings page as a user handles it."""

import shutil
import threading
from contextlib import contextmanager

from filmscope.tune import Server, Session

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 300_000  # a first use compiles the kernels


@contextmanager
def serving(source, file, recordings=None, edits=None):
    server = Server(Session(source, recordings or [source], file, edits or {}))
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


class User:
    """Places are [x, y] in the frame. `trouble` collects console messages, errors and dialogs."""

    def __init__(self, browser, url, width=1400, height=860):
        self.page, self.trouble, self.requests = browser.new_page(viewport={"width": width, "height": height}), [], []
        self.page.on("console", lambda message: self.trouble.append(message.text))
        self.page.on("pageerror", lambda error: self.trouble.append(error))
        self.page.on("dialog", lambda dialog: (self.trouble.append(dialog.message), dialog.dismiss()))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)
        self.wait()

    def wait(self):
        self.page.wait_for_selector("body[aria-busy=false]", timeout=PATIENCE_MS)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.wait()

    def type(self, key, text):
        field = self.page.locator(f'[data-key="{key}"]')
        field.fill(str(text))
        field.press("Enter")
        self.wait()

    def go_to(self, index):
        self.page.locator("#slider").fill(str(index))
        self.page.wait_for_selector(f'#view[data-frame="{index}"]')

    def point_at(self, place):
        box = self.page.locator("#view").bounding_box()
        x, y = self.page.evaluate("async place => (await import('./viewer.js')).toScreen(place)", list(place))
        self.page.mouse.move(box["x"] + x, box["y"] + y)

    def drag(self, start, end=None, button="left"):
        self.point_at(start)
        self.page.mouse.down(button=button)
        self.point_at(end or start)
        self.page.mouse.up(button=button)
        self.wait()

    def click(self, *places, button="left"):
        for place in places:
            self.drag(place, button=button)

    def text(self, selector):
        return self.page.locator(selector).first.inner_text()
