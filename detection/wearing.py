"""Where a sensor is worn, how readily it raises an alarm, and what to expect of each choice."""

from dataclasses import dataclass

WORN = ("trunk", "wrist")
SENSITIVITIES = ("low", "normal", "high")


@dataclass(frozen=True)
class Expected:
    """Measured in training, on recordings that the model being measured had not learned from."""

    falls_found: float  # A share, from 0 to 1.
    false_alarms_per_day: float  # In 24 hours of wearing.
    falls: int  # How many falls, and how many hours without one, lie behind the figures.
    hours: float


def check_choices(worn: str, sensitivity: str) -> None:
    for name, value, choices in (("worn", worn, WORN), ("sensitivity", sensitivity, SENSITIVITIES)):
        if value not in choices:
            raise ValueError(f"{name} cannot be {value!r}. Choose from {', '.join(choices)}.")
