import numpy as np
import pytest

from detection import synthetic


@pytest.fixture
def write_recording(tmp_path):
    def write(name, rows):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        header = ",".join(["t", "ax", "ay", "az", "gx", "gy", "gz"][: len(rows[0])])
        np.savetxt(path, rows, "%.4f", ",", header=header, comments="")
        return str(path)

    return write


@pytest.fixture
def folder(tmp_path, write_recording):
    """Three people, who each fall, jump and walk."""
    lines = ["path,dataset,subject,is_fall,direction"]
    for person in ("A", "B", "C"):
        for activity, label in (("fall", "1,forward"), ("jump", "0,"), ("walking", "0,")):
            name = f"{person}/{activity}.csv.gz"
            write_recording(name, getattr(synthetic, activity)(15, gyroscope=True))
            lines.append(f"{name},made-up,{person},{label}")
    (tmp_path / "index.csv").write_text("\n".join(lines))
    return tmp_path
