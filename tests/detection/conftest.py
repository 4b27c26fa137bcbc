import shutil

import numpy as np
import pytest

from detection import synthetic


def write(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = ",".join(["t", "ax", "ay", "az", "gx", "gy", "gz"][: len(rows[0])])
    np.savetxt(path, rows, "%.4f", ",", header=header, comments="")
    return str(path)


@pytest.fixture
def write_recording(tmp_path):
    return lambda name, rows: write(tmp_path / name, rows)


@pytest.fixture(scope="session")
def original_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    lines = ["path,dataset,subject,is_fall,direction"]
    for person in ("A", "B", "C"):
        for activity, label in (("fall", "1,forward"), ("jump", "0,"), ("walking", "0,")):
            name = f"{person}/{activity}.csv.gz"
            write(folder / name, getattr(synthetic, activity)(15, gyroscope=True))
            lines.append(f"{name},made-up,{person},{label}")
    (folder / "index.csv").write_text("\n".join(lines))
    return folder


@pytest.fixture
def folder(original_folder, tmp_path):
    """Three people, who each fall, jump and walk. A test may change its copy."""
    return shutil.copytree(original_folder, tmp_path, dirs_exist_ok=True)
