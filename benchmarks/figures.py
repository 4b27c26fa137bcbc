from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measurement and, if it has one, its target."""

    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        digits = 0 if self.value >= 20 or self.value == int(self.value) else 2
        return (
            f"{self.name:<68}{self.value:>10,.{digits}f} {self.unit:<4}{self._verdict()}".rstrip()
        )

    def _verdict(self) -> str:
        if self.at_least is not None:
            return (
                f" {'met' if self.value >= self.at_least else 'MISSED'}: at least {self.at_least}"
            )
        if self.at_most is not None:
            return f" {'met' if self.value <= self.at_most else 'MISSED'}: at most {self.at_most}"
        return ""
