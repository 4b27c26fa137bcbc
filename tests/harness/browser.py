"""The system's Chromium, kept from reaching anything but this machine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Playwright

from tests.harness.programs import apt_install

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
SHELL = "chromium-headless-shell"
UNWANTED_FEATURES = (
    # The address bar's menus are pages too, and take longer to load than ours do.
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,"
    # With this, each page of a site gets a frame of its own to set up.
    "RenderDocument,"
    # This list replaces Playwright's, so it repeats those of Playwright's that matter here.
    "HttpsUpgrades,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding"
)

FEWER_PROCESSES = (
    "--disable-gpu",
    "--in-process-gpu",
    "--enable-features=NetworkServiceInProcess2",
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


def launch_shell(playwright: Playwright) -> Browser:
    """Chromium without its own windows and menus, which cost more than most pages do."""
    options = launch_options(*FEWER_PROCESSES)
    if not os.environ.get("CHROMIUM") and (shell := shutil.which(SHELL)):
        options["executable_path"] = shell
    return playwright.chromium.launch(**options)


def install_chromium() -> None:
    """Debian's package where we may install it, and otherwise Playwright's own build."""
    apt_install("chromium", "fonts-liberation")
    if find_chromium():
        return
    if subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"]).returncode:
        sys.exit("The tests need Chromium. Install it, or set CHROMIUM to its path.")


if __name__ == "__main__":
    if not find_chromium():
        install_chromium()
    # Debian packs the shell apart from its Chromium.
    if Path("/usr/lib/chromium").is_dir() and not shutil.which(SHELL):
        apt_install(SHELL)
