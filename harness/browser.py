"""The system's Chromium, kept from reaching anything but this machine."""

import os
import shutil

from playwright.sync_api import Browser, Playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


def launch_chromium(playwright: Playwright, *arguments: str) -> Browser:
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    # With no path, Playwright uses a browser of its own if one has been installed.
    return playwright.chromium.launch(executable_path=path, args=[loopback_only, *arguments])
