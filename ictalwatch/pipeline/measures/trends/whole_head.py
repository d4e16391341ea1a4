"""The suppression ratio as one number, so that a rule judges the same line that the page draws."""

from collections.abc import Mapping

from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Hops, Measure, Trace
from ictalwatch.pipeline.measures.trends.extras import SIDES, sides_key
from ictalwatch.pipeline.stage import Floats

_NAME = "suppression_all"
_ALL = SIDES.index("all")


class WholeHead(Measure[Model]):
    TABLE = _NAME
    PARAMETERS = Model

    @classmethod
    def traces(cls, parameters: Model) -> list[Trace]:
        return [Trace(_NAME, "Suppression, whole head", "%", 60, 0, 100, 0, 100)]

    @property
    def past(self) -> int:
        return 0

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        sides = hops.extras[sides_key(_NAME)] = hops.extras[sides_key("suppression")]
        return {_NAME: sides[_ALL : _ALL + 1].repeat(len(self.layout.eeg), 0)}
