import re
import subprocess
import sys
import zipfile

import pytest

from tests import migrated
from tests.harness.server import ROOT, Server


@pytest.mark.live
def test_the_wheel_serves_its_pages_styles_and_scripts_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    installed = tmp_path / "installed"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)

    mas, data = [sys.executable, "-m", "mas"], migrated.copy_sqlite_to(tmp_path / "data")
    with Server(data, worker=False, mas=mas, PYTHONPATH=str(installed)) as server:
        where = "from django.conf import settings; print(settings.STATICFILES_DIRS[0])"
        assert server.run("shell", "-v0", "-c", where).stdout.strip() == str(
            installed / "mas/static"
        )
        pages = server.get("/login/").text + server.get("/phone/").text
        files = {*re.findall(r'"(/static/[^"]+)"', pages), "/static/leaflet/leaflet.js"}
        assert {file.rpartition(".")[2] for file in files} >= {"css", "js"}
        assert {server.get(file).status_code for file in files} == {200}

    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")} - {"benchmarks"}
    assert packages == {path.parent.name for path in installed.glob("*/__init__.py")}
    files = {each.relative_to(ROOT) for name in packages for each in (ROOT / name).rglob("*.*")}
    assert {".mo", ".json", ".html"} <= {each.suffix for each in files}
    assert [f for f in files if "__pycache__" not in f.parts and not (installed / f).exists()] == []
