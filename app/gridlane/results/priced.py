"""The base of results that speak of money."""

from typing import Self

from pydantic import model_validator

from gridlane_shared import currency
from gridlane_shared.records import Record


class Priced(Record):
    """Its reason or finding is worded in its own currency."""

    currency: str = "$"
    """The symbol to show for money, which the grid's file gives."""

    @model_validator(mode="after")
    def _worded(self) -> Self:
        own, fields = currency.of(self), vars(self)
        fields.update({name: own.shown(fields[name]) for name in currency.SENTENCES if name in fields})
        return self
