"""Every export of the same motion reads as the same recording."""

import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from detection import G, UnusableRecording, get_detector, synthetic
from detection.detectors.base import scan
from detection.readers import formats, tables
from detection.readers.exports import read, read_parts
from detection.signals import smooth

ROWS = np.array(synthetic.fall(gyroscope=True))
T, TOTAL, ROTATION = ROWS[:, 0], ROWS[:, 1:4], ROWS[:, 4:]
GRAVITY = smooth(TOTAL, 25)
LINEAR = TOTAL - GRAVITY
PHYPHOX = ['"Time (s)"', *(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")]


@pytest.fixture(autouse=True, params=[100, 20_000], ids=["in blocks", "at once"])
def block_size(request, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_ROWS", request.param)
    monkeypatch.setattr(formats, "BLOCK_READINGS", request.param)


def table(header, *columns, separator=",", decimal=".", spelling=".6f"):
    rows = [
        [format(x, spelling).replace(".", decimal) for x in r] for r in np.column_stack(columns)
    ]
    names = header.split(",") if isinstance(header, str) else header
    return "".join(separator.join(row) + "\n" for row in [names, *rows])


def logged(values):
    return table("time,seconds_elapsed,y,z,x", 1.7e18 + T * 1e9, T - 0.1, values[:, [1, 2, 0]])


OURS = table("t,ax,ay,az", T, TOTAL)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="recording.csv"):
        path = tmp_path / name
        if isinstance(content, dict):
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for member, text in content.items():
                    archive.writestr(member, text)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def assert_same(path, gyroscope=False):
    np.testing.assert_allclose(read(path).table(), ROWS if gyroscope else ROWS[:, :4], atol=1e-3)


SAME = {
    "ours": OURS,
    "gzipped": gzip.compress(OURS.encode()),
    "byte-order mark": OURS.encode("utf-8-sig"),
    "UTF-16": OURS.encode("utf-16"),
    "UTF-16 without a mark": OURS.encode("utf-16-be"),
    "code page": ("Sturz im Büro, später\n" + OURS).encode("cp1252"),
    "CR LF": OURS.replace("\n", "\r\n"),
    "CR": OURS.replace("\n", "\r"),
    "labelled": "# a fall\n" + OURS.replace("\n", ",forward fall\n"),
    "no gyroscope": OURS.replace("\n", ",,,\n").replace("az,,,", "az,gx,gy,gz"),
    "blank rows": OURS.replace("\n", "\n,,,\n\n"),
    "last line cut off": OURS + "12.0,0.1,1e",
    "last line cut off in its time": OURS + "1",
    "label with an open quotation mark": OURS.replace("\n1.000000,", ',"trips\n1.000000,'),
    "a batch late and a batch twice": table(
        "t,ax,ay,az", ROWS[np.r_[:200, 230:260, 200:230, 260:400, 340:600], :4]
    ),
    "first column named PK": "PK," + OURS.replace("\n", "\n1,"),
    "epoch clock that reads 0": table("t,ax,ay,az", 1.7e9 + T, TOTAL) + "0,0,9.8,0\n",
    "g": table("t,ax,ay,az", T, TOTAL / G),
    "milli-g": table("T , AX , AY , AZ", T, TOTAL / G * 1000),
    "milliseconds": table("t,ax,ay,az", T * 1000, TOTAL),
    "epoch milliseconds": table("timestamp,x,y,z", 1.7e12 + T * 1000, TOTAL),
    "nanoseconds since boot": table("time,x,y,z", 5e13 + T * 1e9, TOTAL),
    "Sensor Logger": logged(TOTAL),
    "phyphox padded": table(PHYPHOX, T - 0.002, TOTAL) + "NaN,NaN,NaN,NaN\n",
    "phyphox in German": table(PHYPHOX, T, TOTAL).replace("Time", "Zeit").replace("Acc", "Besch"),
    "Physics Toolbox": "\n" + table("time,ax,ay,az,gFx,gFy,gFz", T, LINEAR, TOTAL / G),
    "Physics Toolbox in Europe": table("time,gFx,gFy,gFz", T, TOTAL / G, separator=";", decimal=",")
    .replace("-", "\N{MINUS SIGN}")
    .replace("\n", ";\n"),
}


@pytest.mark.parametrize("dialect", SAME)
def test_dialects_read_the_same(saved, dialect):
    assert_same(saved(SAME[dialect]))


@pytest.mark.parametrize(("separator", "decimal"), [",.", "\t.", ";.", "\t,", ";,"])
def test_all_five_phyphox_dialects_alone_and_zipped(saved, separator, decimal):
    text = table(PHYPHOX, T, TOTAL, separator=separator, decimal=decimal, spelling=".9E")
    assert_same(saved(text))
    assert_same(saved({"Raw Data.csv": text, "meta/time.csv": "event\n"}, "export.zip"))


def test_physics_toolboxs_clock_runs_over_midnight(saved):
    def clock(t):
        minutes, seconds = divmod(round(86_395 + t, 2) % 86_400, 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:07.4f}".replace(".", ":")

    lines = [f"{clock(t)},{x},{y},{z}\n" for t, (x, y, z) in zip(T, TOTAL / G, strict=True)]
    assert_same(saved("".join(["time,gFx,gFy,gFz\n", *lines])))


@pytest.mark.parametrize(
    "text",
    [
        table("t,ax,ay,az,gx,gy,gz", ROWS),
        table("t,ax,ay,az,gx,gy,gz", T, TOTAL, np.degrees(ROTATION)),
        table("t,ax,ay,az,wx (deg/s),wy (deg/s),wz (deg/s)", T, TOTAL, np.degrees(ROTATION)),
    ],
    ids=["radians", "degrees", "named degrees"],
)
def test_rotation_is_read_in_radians(saved, text):
    assert_same(saved(text), gyroscope=True)


SENSORS = {"Accelerometer": LINEAR, "Gravity": GRAVITY, "Gyroscope": ROTATION}


def test_sensor_loggers_sensors_are_joined_from_a_zip_or_a_folder(saved):
    files = {f"{name}.csv": logged(values) for name, values in SENSORS.items()}
    files["TotalAcceleration.csv"] = ""
    zipped = saved({f"walk/{name}": text for name, text in files.items()}, "export.zip")
    assert_same(zipped, gyroscope=True)
    for name, text in files.items():
        saved(text, name)
    assert_same(zipped.parent, gyroscope=True)


def test_sensor_loggers_json_has_its_numbers_in_strings(saved):
    readings = [
        {"sensor": name, "seconds_elapsed": str(t), "z": str(z), "y": str(y), "x": str(x)}
        for name, values in SENSORS.items()
        for t, (x, y, z) in zip(T, values, strict=True)
    ]
    text = json.dumps([{"sensor": "Metadata", "platform": "ios"}, *readings], indent=1)
    assert_same(saved(text, "export.json"), gyroscope=True)
    assert_same(saved(text.encode("utf-16"), "wide.json"), gyroscope=True)
    assert_same(saved(text[:-1] + ', {"sensor": "Gyr', "cut.json"), gyroscope=True)
    with pytest.raises(UnusableRecording, match="not valid JSON"):
        read(saved(text.replace('"ios"', "ios"), "broken.json"))


REFUSED = {
    "empty": ("", "is empty"),
    "header alone": ("t,ax,ay,az\n", "No sample"),
    "not samples": ("name,ward\nAda,3\n", "No header names a time"),
    "binary": (bytes(range(256)) * 20, "No header names a time"),
    "typo": (OURS.replace("\n0.040000,", "\n0.040000,x"), "Line 4, column 'ax'"),
    "cut gzip": (gzip.compress(OURS.encode())[:2000], "cut short"),
    "cut zip": (b"PK\x03\x04 and no more", "cut short"),
    "other zip": ({"Location.csv": "time\n"}, "no accelerometer readings"),
    "two recordings": ({f"{n}/Raw Data.csv": OURS for n in "ab"}, "several recordings"),
    "slow": (table("t,ax,ay,az", T * 50, TOTAL), "too slow"),
    "slow clock": (
        "time,gFx,gFy,gFz\n"
        + "".join(f"10:{i // 12:02}:{i % 12 * 5:02},0,1,0\n" for i in range(600)),
        "too slow",
    ),
    "clock that starts again": (
        OURS + table("t,ax,ay,az", synthetic.walking(12, rate=20)),
        "time jumps back to 0.000 s",
    ),
    "gyroscope": (table("t,x (rad/s),y (rad/s),z (rad/s)", T, TOTAL / G), "a gyroscope"),
    "magnetometer": (table("t,x (µT),y (µT),z (µT)", T, TOTAL * 3.3), "a magnetometer"),
    "phyphox gravity": (
        table(PHYPHOX, T, GRAVITY).replace("Acceleration", "Gravity"),
        "gravity alone",
    ),
    "Sensor Logger alone": ({"Accelerometer.csv": logged(LINEAR)}, "no gravity.*Total Acceler"),
    "Physics Toolbox linear": (table("time,ax,ay,az", T, LINEAR), "no gravity.*g-Force Meter"),
    "phyphox linear": (
        table(PHYPHOX, T, LINEAR).replace("Acc", "Linear Acc"),
        "no gravity.*Acceleration with g",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_unusable_files_are_refused_with_the_cause(saved, case):
    content, cause = REFUSED[case]
    with pytest.raises(UnusableRecording, match=cause):
        read(saved(content))


@pytest.mark.parametrize("name", ["Gravity.csv", "MagnetometerUncalibrated.csv"])
def test_another_sensors_file_is_not_passed_as_a_day_without_falls(saved, name):
    with pytest.raises(UnusableRecording, match="Give the whole export"):
        read(saved(logged(GRAVITY), name))
    assert_same(saved(OURS, name))


def test_rows_in_any_order_are_sorted(saved, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_ROWS", len(T))
    for rows in (ROWS[::-1], np.random.default_rng(0).permutation(ROWS)):
        assert_same(saved(table("t,ax,ay,az", rows[:, :4])))


@pytest.mark.parametrize("place", [45, 60, -74, -4])
def test_a_zip_damaged_anywhere_is_refused(saved, place):
    damaged = bytearray(saved({"Raw Data.csv": OURS}).read_bytes())
    damaged[place] ^= 0xFF
    with pytest.raises(UnusableRecording, match=r"damaged|cannot be unpacked"):
        read(saved(damaged))


def test_a_gyroscopes_own_file_gives_its_unit(saved):
    slow = table("t,gx (deg/s),gy (deg/s),gz (deg/s)", T, ROTATION)
    recording = read(saved({"Raw Data.csv": OURS, "Gyroscope.csv": slow}))
    np.testing.assert_allclose(recording.rotation, np.radians(ROTATION), atol=1e-6)


def test_a_long_file_is_never_held_whole(saved, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_ROWS", 1000)
    path = saved(table("t,ax,ay,az", np.arange(len(T) * 10) / 50, np.tile(TOTAL, (10, 1))))
    assert max(len(part.t) for part in read_parts(path)) <= 2000
    assert len(list(scan(get_detector(), read_parts(path)))) == 10


def test_a_clock_that_starts_again_far_into_a_file_is_refused(saved, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_ROWS", 100)
    with pytest.raises(UnusableRecording, match="time jumps back"):
        read(saved(OURS + OURS))


def androsensor(separator=",", milliseconds="{:.0f}", with_elapsed=True):
    """All its sensors share a row, and the time comes last."""
    sensors = {"GRAVITY": GRAVITY, "LINEAR ACCELERATION": LINEAR, "ACCELEROMETER": TOTAL}
    header = [f"{sensor} {axis} (m/s²)" for sensor in sensors for axis in "XYZ"]
    rows = [[*header, "Time since start in ms ", "YYYY-MO-DD HH-MI-SS_SSS"]]
    for t, readings in zip(T, np.column_stack(list(sensors.values())), strict=True):
        clock = f"2025-03-18 10:15:{t:06.3f}".replace(".", ":")
        rows.append([*(f"{each:.4f}" for each in readings), milliseconds.format(t * 1000), clock])
    lines = (separator.join(row if with_elapsed else row[:-2] + row[-1:]) for row in rows)
    return f"sep={separator}\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "form", [{}, {"separator": ";", "milliseconds": "{:,.0f}"}, {"with_elapsed": False}]
)
def test_androsensor(saved, form):
    assert_same(saved(androsensor(**form)))


def sheet(sensor, unit, values):
    header = ["Time (s)", *(f"{sensor} {axis} ({unit})" for axis in "xyz")]
    return [header, *np.column_stack([T, values]).tolist()]


def xlsx(sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


def xls(sheets):
    book, file = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.add_sheet(title)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                page.write(number, column, value)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("workbook", [xlsx, xls])
@pytest.mark.parametrize("title", ["Raw Data", "Accelerometer", "Tabelle1"])
def test_phyphox_workbooks(saved, workbook, title):
    sheets = {
        "Metadata Device": [["property", "value"]],
        "Linear Acceleration": sheet("Linear Acceleration", "m/s^2", LINEAR),
        "Gyroscope": sheet("Gyroscope", "rad/s", ROTATION),
        title: sheet("Acceleration", "m/s^2", TOTAL),
    }
    assert_same(saved(workbook(sheets)), gyroscope=True)


@pytest.mark.parametrize("workbook", [xlsx, xls])
def test_a_workbook_without_gravity_or_cut_short_says_so(saved, workbook):
    content = workbook({"Raw Data": sheet("Linear Acceleration", "m/s^2", LINEAR)})
    with pytest.raises(UnusableRecording, match="gravity"):
        read(saved(content))
    with pytest.raises(UnusableRecording, match="cut short"):
        read(saved(content[: len(content) // 2]))
