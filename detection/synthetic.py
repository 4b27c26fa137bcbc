"""Made-up motion for tests, the demo and training, as rows of [t, ax, ay, az].

The wearer's device is upright on the front of the trunk and faces outwards: x to their left, y up,
z forwards, with Android's sign of gravity. `gyroscope=True` adds gx, gy and gz.
"""

import numpy as np

from detection.posture import Direction
from detection.recording import Array, G
from detection.signals import rotate, unit

Rows = list[list[float]]

UP = np.array([0.0, 1.0, 0.0])
FACE_UP = np.array([0.0, 0.0, 1.0])
# The axis about which gravity, as the device sees it, swings in each kind of fall.
SWING = {"forward": (-1.0, 0.0, 0.0), "backward": (1.0, 0.0, 0.0), "lateral": (0.0, 0.0, 1.0)}
NOISE = 0.02  # m/s², like a phone's sensor.


def still(
    seconds: float = 10, rate: float = 50, *, lying: bool = False, gyroscope: bool = False
) -> Rows:
    t = _times(seconds, rate)
    return _rows(t, np.tile(FACE_UP if lying else UP, (len(t), 1)), gyroscope)


def walking(seconds: float = 10, rate: float = 50, *, gyroscope: bool = False) -> Rows:
    t = _times(seconds, rate)
    return _rows(t, UP + _gait(t, steps=2.0, bounce=0.3), gyroscope)


def running(seconds: float = 10, rate: float = 50, *, gyroscope: bool = False) -> Rows:
    t = _times(seconds, rate)
    return _rows(t, UP + _gait(t, steps=3.0, bounce=0.95), gyroscope)


def fall(
    seconds: float = 12,
    rate: float = 50,
    *,
    at: float = 5,
    direction: Direction = "forward",
    impact: float = 4.0,
    impact_seconds: float = 0.2,
    lightest: float = 0.25,
    descent_seconds: float = 0.6,
    degrees: float = 90,
    walks: bool = True,
    up_after: float | None = None,
    gyroscope: bool = False,
) -> Rows:
    """Someone topples, lands `at` that second with `impact` g, and lies still or gets up."""
    t = _times(seconds, rate)
    landing = at - impact_seconds / 2
    toppled = _ramp(t, landing - descent_seconds, landing) ** 2
    risen = _ramp(t, at + up_after, at + up_after + 2) if up_after is not None else 0 * t
    axis, angle = np.array(SWING[direction]), np.radians(degrees) * (toppled - risen)
    light = _ramp(t, landing - descent_seconds, landing - descent_seconds * 0.6) * (t < landing)
    force = 1 - (1 - lightest) * light + (impact - 1) * _pulse(t, at, impact_seconds)
    force += (impact - 1) * (0.4 * _pulse(t, at + 0.3, 0.16) - 0.1 * _pulse(t, at + 0.17, 0.12))
    motion = rotate(UP, axis, angle) * force[:, None]
    if walks:
        motion += _gait(t, steps=2.0, bounce=0.3) * (t < landing - descent_seconds)[:, None]
    return _rows(t, motion, gyroscope, -np.gradient(angle, t)[:, None] * axis)


def lying_down(
    seconds: float = 12, rate: float = 50, *, at: float = 5, gyroscope: bool = False
) -> Rows:
    """Someone lowers themselves onto a bed over two and a half seconds."""
    t = _times(seconds, rate)
    axis, angle = np.array(SWING["backward"]), np.pi / 2 * _ramp(t, at - 2.5, at)
    motion = rotate(UP, axis, angle) * (1 + 0.25 * _pulse(t, at, 0.5))[:, None]
    return _rows(t, motion, gyroscope, -np.gradient(angle, t)[:, None] * axis)


def jump(seconds: float = 12, rate: float = 50, *, at: float = 5, gyroscope: bool = False) -> Rows:
    """Someone jumps, lands hard and stays on their feet."""
    t = _times(seconds, rate)
    flying = (t > at - 0.45) & (t < at - 0.1)
    force = 1 + _pulse(t, at - 0.65, 0.4) - 0.9 * flying + 2.5 * _pulse(t, at, 0.2)
    return _rows(t, UP * force[:, None], gyroscope)


def dropped_phone(
    seconds: float = 12,
    rate: float = 50,
    *,
    at: float = 5,
    height: float = 1.0,
    impact: float = 12.0,
    spin: float = 0.0,
    bounce_seconds: float = 0.12,
    held: tuple[float, float, float] = (0.0, 0.7, 0.7),
    gyroscope: bool = False,
) -> Rows:
    """A phone falls freely for `height` metres, turning at `spin` rad/s, and lands face up."""
    t = _times(seconds, rate)
    motion = np.where((t < at)[:, None], unit(np.array(held)), FACE_UP)
    flying = (t > at - np.sqrt(2 * height / G)) & (t < at + bounce_seconds)
    motion[flying] = UP * (0.02 + 0.02 * spin**2 / G)  # The sensor is 2 cm from the centre.
    for when, share in ((at + bounce_seconds, 0.3), (at, 1.0)):
        motion[np.abs(t - when).argmin()] = FACE_UP * max(1.0, impact * share)
    return _rows(t, motion, gyroscope, flying[:, None] * np.array([spin, 0.0, 0.0]))


def _times(seconds: float, rate: float) -> Array:
    return np.arange(round(seconds * rate)) / rate


def _ramp(t: Array, start: float, end: float) -> Array:
    return np.clip((t - start) / (end - start), 0, 1)


def _pulse(t: Array, middle: float, seconds: float) -> Array:
    return np.sin(np.pi * _ramp(t, middle - seconds / 2, middle + seconds / 2)) ** 2


def _gait(t: Array, steps: float, bounce: float) -> Array:
    phase = 2 * np.pi * steps * t
    return bounce * np.column_stack([0.3 * np.sin(phase / 2), np.sin(phase), 0.4 * np.cos(phase)])


def _rows(t: Array, in_g: Array, gyroscope: bool, rotation: Array | None = None) -> Rows:
    columns = [t, in_g * G + np.random.default_rng(0).normal(0, NOISE, in_g.shape)]
    if gyroscope:
        columns.append(np.zeros_like(in_g) if rotation is None else rotation)
    return np.column_stack(columns).round(4).tolist()
