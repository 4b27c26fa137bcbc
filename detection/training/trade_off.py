"""Draws falls found against false alarms, as training measured them."""

from pathlib import Path

from detection.models import Model
from detection.training.common import CannotTrain
from detection.wearing import WORN

COLOURS = {"trunk": "#0b5cad", "wrist": "#b4500a"}


def draw(model: Model, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for worn in (worn for worn in WORN if "curve" in model[worn]):
        alarms, found = zip(*model[worn]["curve"], strict=True)
        points, colour = model[worn]["expected"], COLOURS[worn]
        label = "{}: {falls:,} falls, {hours:.0f} hours".format(worn, **points["normal"])
        axes.plot(alarms, [100 * share for share in found], color=colour, label=label)
        for name, point in points.items():
            where = point["false_alarms_per_day"], 100 * point["falls_found"]
            axes.plot(*where, "o", color=colour, clip_on=False)
            axes.annotate(name, where, (5, -12), textcoords="offset points", color=colour)
    axes.set_xscale("symlog", linthresh=2)
    ticks = [0, 1, 2, 5, 10, 20, 50, 100]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set(xlim=(0, 100), ylim=(60, 101), xlabel="False alarms a day", ylabel="Falls found, %")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right", frameon=False)
    try:
        figure.savefig(path, dpi=130)
    except ValueError as error:
        raise CannotTrain(f"--plot: {error}") from None
