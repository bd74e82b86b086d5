"""A headless Chromium that can reach nothing but this machine."""

import io
import os
import shutil
from contextlib import contextmanager

from PIL import Image
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from support.program import PATIENCE

FLAGS = """
    --headless --no-first-run --disable-background-networking --disable-component-update
    --disable-sync --disable-quic --disable-dev-shm-usage --no-proxy-server
    --use-angle=swiftshader --enable-unsafe-swiftshader
"""


class Browser(webdriver.Chrome):
    def open(self, url, width=1280, height=800, scale=1):
        """Loads the page afresh, even if only the fragment differs."""
        self.get("about:blank")
        self.get_log("browser")
        screen = {"width": width, "height": height, "deviceScaleFactor": scale}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen | {"mobile": width < 600})
        self.get(url)

    def until(self, condition):
        waiting = WebDriverWait(self, PATIENCE / 3, 0.03, [StaleElementReferenceException])
        return waiting.until(lambda _: condition())

    def all(self, selector):
        return self.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector):
        """The first element that matches, once there is one."""
        return self.until(lambda: self.all(selector))[0]

    def until_text(self, selector, text):
        self.until(lambda: text in self.one(selector).text)

    def picture(self):
        return Image.open(io.BytesIO(self.get_screenshot_as_png())).convert("RGB")

    def errors(self):
        return [entry["message"] for entry in self.get_log("browser") if entry["level"] == "SEVERE"]


@contextmanager
def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in FLAGS.split():
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # it will not start as root otherwise
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    browser = Browser(service=Service(shutil.which("chromedriver")), options=options)
    try:
        yield browser
    finally:
        browser.quit()
