"""What a user can say about how a network file is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    columns: Sequence[str] | None = None
    weight: str | None = None
    header: bool | None = None
    encoding: str | None = None
    part: str | None = None
