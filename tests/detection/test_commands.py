"""None of these may touch the database, which pytest-django enforces."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from django.core.management import CommandError, call_command
from PIL import Image

from detection import DETECTOR_NAMES, synthetic, trained_models
from detection.camera import read_camera
from detection.detectors.khan import Khan


@pytest.fixture
def mas(capsys):
    def run(*arguments):
        call_command(*map(str, arguments))
        return capsys.readouterr().out

    return run


@pytest.fixture
def fall(write_recording):
    return write_recording("fall.csv", synthetic.fall())


def test_detect_prints_a_line_per_file(mas, fall, write_recording):
    walk = write_recording("walk.csv", synthetic.walking())
    assert mas("detect", fall, walk) == f"{fall}: forward fall at 5.0 s\n{walk}: no falls\n"
    assert [json.loads(line) for line in mas("detect", fall, walk, "--json").splitlines()] == [
        {"file": fall, "falls": [{"at": 5.0, "direction": "forward"}]},
        {"file": walk, "falls": []},
    ]


def test_a_bad_file_fails_the_command_but_not_the_other_files(mas, fall, capsys):
    with pytest.raises(CommandError, match=r"gone\.csv: No such file"):
        mas("detect", "gone.csv", fall)
    assert "forward fall" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--plot", "out.docx"], "must end in"),
        (["--model", "gone.json"], "gone.json cannot be read: No such file"),
        (["--frames", "."], "Only khan"),
        (["--position", "hand"], "Only viet"),
        (["--detector", "khan", "--frames", "gone"], "--frames: .*No such file"),
    ],
)
def test_options_that_cannot_work_are_refused(mas, fall, options, cause):
    with pytest.raises(CommandError, match=cause):
        mas("detect", fall, *options)


def test_the_plot_marks_the_fall_where_it_happened(mas, fall, tmp_path):
    mas("detect", fall, "--plot", tmp_path / "out.png")
    red, green, _ = np.array(Image.open(tmp_path / "out.png"), dtype=int)[70].T
    assert (red - green).argmax() == pytest.approx(56 + 1120 * 5 / 12, abs=3)


def test_a_plot_that_cannot_be_saved_hides_no_other_failure(mas, fall, tmp_path):
    with pytest.raises(CommandError, match=r"gone\.csv: No such file.*\n--plot: .*No such file"):
        mas("detect", "gone.csv", fall, "--plot", tmp_path / "gone" / "out.svg")


def test_a_files_name_stays_text_in_an_svg_plot(mas, write_recording, tmp_path):
    mas("detect", write_recording("<b>&.csv", synthetic.fall()), "--plot", tmp_path / "out.svg")
    text = "".join(ElementTree.parse(tmp_path / "out.svg").getroot().itertext())
    assert "<b>&.csv" in text
    assert "forward fall at 5.0 s" in text


def film(folder, brightness):
    for name, level in brightness.items():
        Image.new("L", (32, 24), level).save(folder / f"{name}.png")
    return folder


@pytest.mark.parametrize(("step", "falls"), [(17, 0), (18, 1)])
def test_the_camera_breaks_a_tie_at_7_percent(mas, fall, tmp_path, monkeypatch, step, falls):
    monkeypatch.setattr(
        Khan, "classify", lambda _, __, at: ("fall" if at == 5 else "still", "still")
    )
    frames = film(tmp_path, {f"frame{number}": number * step for number in range(12)})
    output = mas("detect", fall, "--detector", "khan", "--frames", frames, "--json")
    assert len(json.loads(output)["falls"]) == falls


def test_frames_named_by_their_second_vote_at_that_time(tmp_path):
    camera = read_camera(film(tmp_path, {"1.0": 0, "9.5": 0, "10": 200, "20.0": 200, "._20.0": 0}))
    assert [camera(moment) for moment in (1, 9, 20)] == [False, True, False]


@pytest.mark.parametrize(("step", "vote"), [(4500, False), (4700, True)])
def test_16_bit_frames_also_vote_at_7_percent(tmp_path, step, vote):
    for number in (1, 2):
        Image.new("I;16", (32, 24), number * step).save(tmp_path / f"{number}.png")
    assert read_camera(tmp_path)(5) == vote


def test_evaluate_counts_recordings_and_false_alarms(mas, folder):
    (score,) = json.loads(mas("evaluate", folder, "--detector", "vo-threshold", "--json"))
    assert [score[count] for count in ("tp", "fp", "tn", "fn")] == [3, 3, 3, 0]
    assert [score[key] for key in ("sensitivity", "specificity", "accuracy")] == [1, 0.5, 6 / 9]
    assert score["false_alarms_per_hour"] == pytest.approx(3 / (6 * 15 / 3600), rel=0.01)


def test_detect_takes_the_place_and_the_model(mas, fall, tmp_path, settings):
    assert mas("detect", fall, "--worn", "wrist") == f"{fall}: fall at 5.0 s\n"
    deaf = trained_models.load("mas")
    deaf["trunk"]["trees"]["baseline"] = -99
    trained_models.save(deaf, path := tmp_path / "deaf.json")
    assert "no falls" in mas("detect", fall, "--model", path)
    settings.MAS_DETECTOR_MODEL = path
    assert "no falls" in mas("detect", fall, "--sensitivity", "high")


def test_evaluate_goes_by_placement_and_counts_a_day_from_long_recordings(
    mas, write_recording, tmp_path
):
    write_recording("long.csv", synthetic.fall(120, 20))
    write_recording("clip.csv", synthetic.fall())
    (tmp_path / "index.csv").write_text(
        "path,is_fall,direction,placement\nlong.csv,0,,\nclip.csv,0,,\nclip.csv,1,forward,wrist"
    )
    (score,) = json.loads(mas("evaluate", tmp_path, "--detector", "mas", "--json"))
    assert score["false_alarms_per_day"] == pytest.approx(24 * 30, rel=0.01)
    assert (score["tp"], score["directions_given"]) == (1, 0)


def test_evaluate_scores_every_detector_by_default(mas, folder):
    output = mas("evaluate", folder)
    assert [line.split()[0] for line in output.splitlines() if "made-up" in line] == [
        *DETECTOR_NAMES
    ]
    assert "trained" not in output


def test_evaluate_says_when_a_model_was_trained_on_the_recordings(mas, folder):
    dataset, subject = min(trained_models.trained_on("mas"))
    index = folder / "index.csv"
    index.write_text(index.read_text().replace("made-up,A", f"{dataset},{subject}"))
    assert "trained on these recordings" in mas("evaluate", folder, "--detector", "mas")
    assert "trained" not in mas("evaluate", folder, "--detector", "jeon")


def test_an_unusable_recording_is_named_and_counts_as_a_miss(folder, capsys):
    (folder / "A/fall.csv.gz").write_text("")
    call_command("evaluate", str(folder), "--detector", "mas", "--json")
    printed = capsys.readouterr()
    assert json.loads(printed.out)[0]["fn"] == 1
    assert "A/fall.csv.gz: The file is empty" in printed.err


def test_a_recording_that_cannot_be_opened_does_not_stop_the_others(folder, capsys):
    (folder / "A/fall.csv.gz").unlink()
    (folder / "A/fall.csv.gz/Raw Data.csv").mkdir(parents=True)
    call_command("evaluate", str(folder), "--detector", "jeon", "--json")
    printed = capsys.readouterr()
    assert json.loads(printed.out)[0]["tp"] == 2
    assert "A/fall.csv.gz: Is a directory" in printed.err


def test_an_index_saved_by_a_spreadsheet_gives_the_same_scores(mas, folder):
    clean, index = mas("evaluate", folder, "--detector", "mas"), folder / "index.csv"
    text = (
        index.read_text().replace(",", ";").replace("is_fall", "Is Fall").replace(";1;", ";1,00;")
    )
    index.write_text(f"Recordings\n\n{text}\n;;;;\n", encoding="utf-16")
    assert mas("evaluate", folder, "--detector", "mas") == clean


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        ("file,label\n", "needs a header"),
        ("path,is_fall\n", "lists no recordings"),
        ("path,is_fall\ngone.csv,1\n", "line 2: there is no recording 'gone.csv'"),
        ("path,is_fall\nA/fall.csv.gz,maybe\n", "line 2: is_fall must be 0 or 1"),
    ],
)
def test_a_bad_index_is_refused_with_the_cause(mas, folder, index, cause):
    (folder / "index.csv").write_text(index)
    with pytest.raises(CommandError, match=cause):
        mas("evaluate", folder)
