"""The parts of training that need neither scikit-learn nor torch."""

from pathlib import Path

import numpy as np
import pytest

from detection import Recording, expected, get_detector, synthetic
from detection.dataset import Entry, read_index
from detection.training import __main__ as command
from detection.training import augment, mas
from detection.training.examples import (
    CannotTrain,
    by_dataset,
    by_subject,
    impact_time,
    leaving_one_out,
)
from detection.training.study import Study


def test_nobody_is_on_both_sides_of_a_fold_and_everyone_is_tested_once(folder):
    entries = read_index(folder)
    splits = by_subject(entries)
    for split in splits:
        assert not {e.subject for e in split.training} & {e.subject for e in split.testing}
    assert [entry for split in splits for entry in split.testing] == entries


def test_one_data_set_cannot_be_tested_against_another(folder):
    with pytest.raises(CannotTrain, match="two data sets"):
        by_dataset(read_index(folder))


@pytest.mark.parametrize("name", ["irwan-tuned", "viet", "khan"])
def test_a_model_is_rebuilt_the_same_and_finds_the_falls_of_someone_new(folder, name):
    entries = read_index(folder)
    study = Study(entries, seed=3)
    assert study.train(name) == Study(entries, seed=3).train(name)
    assert study.score([name], by_subject(entries))[name, "made-up"].tp == 3


def test_the_same_people_in_two_data_sets_stay_on_one_side():
    sets = ("lab", "lab_wrist", "ward")
    entries = [Entry(Path(name + who), name, who, name == "lab") for name in sets for who in "AB"]
    for split in (*by_subject(entries), *leaving_one_out(entries)):
        learned = {(entry.study, entry.subject) for entry in split.training}
        assert not learned & {(entry.study, entry.subject) for entry in split.testing}
    assert len(leaving_one_out(entries)) == 2


@pytest.mark.parametrize("seed", range(10))
def test_an_altered_copy_keeps_its_impact_where_the_label_says(original_folder, seed):
    rng = np.random.default_rng(seed)
    motion = augment.excerpt(Recording.from_rows(synthetic.fall(at=7)), 7)
    copy = augment.on_another_sensor(augment.on_another_trunk(motion, True, rng), True, rng)
    assert impact_time(read_index(original_folder)[0], copy) == pytest.approx(0, abs=0.55)


def test_a_few_false_alarms_correct_one_place_and_cost_no_clear_fall(
    write_recording, tmp_path, monkeypatch, capsys
):
    flop = synthetic.sinking()
    lines = ["path,is_fall,placement", *(f"{number}.csv,0,trunk" for number in range(4))]
    for number, rows in enumerate([flop, flop, flop, flop[:5]]):
        write_recording(f"{number}.csv", rows)
    (tmp_path / "index.csv").write_text("\n".join(lines))
    model = tmp_path / "ours.json"
    monkeypatch.setattr(mas, "ANCHORS", 5)
    monkeypatch.setattr("sys.argv", ["training", "train", str(tmp_path), "--out", str(model)])
    command.main()

    def log_odds(rows, model):
        weighed = get_detector(model=model).weigh(Recording.from_rows(rows), 0, 12, -np.inf)
        return max(one.log_odds for one in weighed)

    assert log_odds(flop, model) < log_odds(flop, None) - 0.3
    assert get_detector(model=model).detect(Recording.from_rows(synthetic.fall()))
    assert expected("trunk", "normal", model) is None
    assert expected("wrist", "normal", model) == expected("wrist", "normal")
    assert "3.csv: The recording is too short" in capsys.readouterr().err
