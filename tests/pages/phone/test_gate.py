"""The gate's own JavaScript, on made-up motion."""

import numpy as np
import pytest

from benchmarks.phone_gate import Gate, measure
from detection import SECONDS_AFTER, SECONDS_BEFORE, Recording, synthetic
from detection.dataset import Entry
from detection.detectors.mas_features import candidates


@pytest.fixture(scope="module")
def gate(chromium):
    with chromium.new_page() as page:
        yield Gate(page)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rate", [20, 60])
def test_a_fall_is_sent_once_with_all_that_the_detector_needs(gate, rate, sign):
    rows = np.array(synthetic.fall(seconds=30, at=15, rate=rate)) * [1, sign, sign, sign]
    [window] = gate.windows(rows.tolist())
    assert window[0][0] == pytest.approx(15 - SECONDS_BEFORE, abs=0.1)
    assert window[-1][0] == pytest.approx(15 + SECONDS_AFTER, abs=0.1)


@pytest.mark.parametrize(
    "fall",
    [{"impact": 1.7}, {"degrees": 0}, {"seconds": 5.3}, {"up_after": 2}],
    ids=["soft", "onto the seat", "sensor stops", "gets up"],
)
def test_an_unusual_fall_is_sent(gate, fall):
    assert gate.windows(synthetic.fall(**fall))


@pytest.mark.parametrize("name", ["still", "walking", "running", "lying_down"])
def test_daily_life_is_not_sent(gate, name):
    assert gate.windows(getattr(synthetic, name)(30)) == []


def test_whatever_the_detector_would_look_at_is_sent(gate):
    rng, looked_at = np.random.default_rng(0), 0
    for _ in range(60):
        rows = synthetic.fall(
            10,
            30,
            impact=rng.uniform(1.2, 2.4),
            degrees=rng.uniform(0, 60),
            walks=rng.random() < 0.5,
        )
        recording = Recording.from_rows(rows)
        middles = np.array([window[-1][0] - SECONDS_AFTER for window in gate.windows(rows)])
        for peak in candidates(recording, 0, 10):
            looked_at += 1
            assert (np.abs(middles - recording.t[peak]) < 1.1).any()
    assert looked_at > 30


def test_the_benchmark_counts_what_is_sent_and_what_the_server_would_ask_about(gate, tmp_path):
    def entry(name):
        path = tmp_path / f"{name}.csv"
        np.savetxt(path, getattr(synthetic, name)(), "%.3f", ",", header="t,ax,ay,az", comments="")
        return Entry(path, "made up", "nobody", is_fall=name == "fall")

    score = measure(gate, map(entry, ["fall", "walking", "jump"]))["made up"]
    assert (score.falls, score.falls_sent, score.falls_asked) == (1, 1, 1)
    assert score.falls_lost == 0
    assert (score.other_sent, score.other_asked) == (1, 0)
