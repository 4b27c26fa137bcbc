"""Independent peers from npm. `peers/` pins them, and holds the scripts that drive them."""

import hashlib
import os
import subprocess
from pathlib import Path

PEERS = Path(__file__).resolve().parent / "peers"
_STAMP = PEERS / "node_modules" / ".installed"


def are_installed() -> bool:
    return _STAMP.exists() and _STAMP.read_text() == _pins()


def install(npm: Path, node: Path) -> None:
    if not are_installed():
        # npm looks for node on the path, and conda-forge's is not there.
        path = {"PATH": f"{node.parent}{os.pathsep}{os.environ.get('PATH', '')}"}
        if not subprocess.call([npm, "ci", "--loglevel=error"], cwd=PEERS, env=os.environ | path):
            _STAMP.write_text(_pins())


def _pins() -> str:
    return hashlib.sha256((PEERS / "package-lock.json").read_bytes()).hexdigest()
