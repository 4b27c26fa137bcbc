"""The system's Chromium, kept from reaching anything but this machine."""

import os
import shutil
import subprocess
import sys
from typing import Any

from playwright.sync_api import Browser, Playwright

from harness.programs import apt_install

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
UNWANTED_FEATURES = (
    # The address bar's menus are pages too, and take longer to load than ours do.
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,"
    # This list replaces Playwright's, so it repeats those of Playwright's that matter here.
    "HttpsUpgrades,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding"
)


def find_chromium() -> str | None:
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)


def launch_options(*arguments: str) -> dict[str, Any]:
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    lean = f"--disable-features={UNWANTED_FEATURES}"
    # With no path, Playwright uses a browser of its own if one has been installed.
    return {"executable_path": find_chromium(), "args": [loopback_only, lean, *arguments]}


def launch_chromium(playwright: Playwright, *arguments: str) -> Browser:
    return playwright.chromium.launch(**launch_options(*arguments))


def install_chromium() -> None:
    """Debian's package where we may install it, and otherwise Playwright's own build."""
    apt_install("chromium", "fonts-liberation")
    if find_chromium():
        return
    if subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"]).returncode:
        sys.exit("The tests need Chromium. Install it, or set CHROMIUM to its path.")


if __name__ == "__main__" and not find_chromium():
    install_chromium()
