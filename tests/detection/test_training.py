"""The parts of training that need neither scikit-learn nor torch."""

import numpy as np
import pytest

from detection import Recording, synthetic
from detection.dataset import read_index
from detection.training.augment import altered
from detection.training.common import CannotTrain, impact_time
from detection.training.study import Study, by_dataset, by_subject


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
    assert study.train(name, entries) == Study(entries, seed=3).train(name, entries)
    assert study.score([name], by_subject(entries))[name, "made-up"].tp == 3


@pytest.mark.parametrize("seed", range(10))
def test_an_altered_copy_keeps_its_impact_where_the_label_says(original_folder, seed):
    fall = Recording.from_rows(synthetic.fall(at=7))
    copy, stretch = altered(fall, 7, turned=True, rng=np.random.default_rng(seed))
    assert impact_time(read_index(original_folder)[0], copy) == pytest.approx(7 * stretch, abs=0.45)
