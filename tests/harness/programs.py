"""The programs that the tests run: Debian's or conda-forge's builds, and peers from npm.

`python -m tests.harness.programs` installs those that are missing, where it can.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.harness import npm

CONDA_PREFIX = Path(sys.prefix) / "conda"
# A program, and the package that has it in both Debian and conda-forge.
PACKAGES = {"initdb": "postgresql", "pgbouncer": "pgbouncer", "caddy": "caddy"}
PACKAGES |= {"node": "nodejs", "npm": "npm", "mosquitto": "mosquitto", "xgettext": "gettext"}


class NotInstalled(Exception):
    def __init__(self, program: str) -> None:
        super().__init__(f"{PACKAGES.get(program, program)} is not installed: run `make programs`.")


def find(program: str) -> Path | None:
    # Debian keeps PostgreSQL's servers off the path, in a folder for each version.
    versions = sorted(Path("/usr/lib/postgresql").glob("[1-9][0-9]/bin"), reverse=True)
    folders = [os.environ.get("PATH", ""), "/usr/sbin", *versions, CONDA_PREFIX / "bin"]
    found = shutil.which(program, path=os.pathsep.join(map(str, folders)))
    return Path(found).resolve() if found else None


def require(program: str) -> Path:
    if found := find(program):
        return found
    raise NotInstalled(program)


def peer(script: str) -> list[str]:
    """The command that runs this script of `peers/`."""
    node = require("node")
    if not npm.are_installed():
        raise NotInstalled("What tests/harness/peers/package.json names")
    return [str(node), str(npm.PEERS / script)]


def apt_install(*packages: str) -> None:
    """Does nothing where that would take a password."""
    sudo = ["sudo", "-n"] if os.geteuid() else []
    if all(map(shutil.which, ["apt-get", *sudo[:1]])):
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        subprocess.run([*apt, "update"], check=False)
        install = [*apt, "install", "-y", "--no-install-recommends", *packages]
        subprocess.run(install, stdout=subprocess.DEVNULL, check=False)


def _conda_install(package: str) -> None:
    if conda := next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None):
        verb = "install" if (CONDA_PREFIX / "conda-meta").exists() else "create"
        source = ["--override-channels", "-c", "conda-forge"]
        subprocess.run([conda, verb, "-qy", "-p", CONDA_PREFIX, *source, package], check=False)


def _missing() -> list[str]:
    return [package for program, package in PACKAGES.items() if not find(program)]


def install() -> None:
    if _missing():
        apt_install(*_missing())
    # conda-forge's nodejs has npm in it.
    for package in dict.fromkeys("nodejs" if each == "npm" else each for each in _missing()):
        _conda_install(package)
    if (client := find("npm")) and (node := find("node")):
        npm.install(client, node)


def report() -> None:
    """Say what the tests go without. In CI that is a failure."""
    if missing := " ".join(_missing()):
        print(
            f"SKIPPED: every test that needs one of: {missing}. To run them: "
            f"`sudo apt-get install {missing}`, or install micromamba and run `make test` again."
        )
    elif not npm.are_installed():
        print("SKIPPED: every test with a peer from npm, because `npm ci` failed.")
    else:
        return
    sys.exit(os.environ.get("CI") == "true")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["has", program]:
            sys.exit(find(program) is None)
        case ["report"]:
            report()
        case _:
            install()
