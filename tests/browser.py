"""Headless Chromium, from the system's own packages."""

import os
import shutil

from selenium import webdriver

PACKAGES = "chromium and chromium-driver"
_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    *("--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
]


def available():
    return bool(_chromium() and shutil.which("chromedriver"))


def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = _chromium()
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in _FLAGS + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Naming the driver keeps Selenium from downloading one.
    driver = webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
    driver.set_window_size(1360, 900)
    return driver


def _chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")
