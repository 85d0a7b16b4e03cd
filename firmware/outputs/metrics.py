"""Offers /metrics. The writer is in memory only during a request."""

from firmware.part import Part
from firmware.runtime.lazy import borrow

if False:  # types only
    from collections.abc import Iterable


class Metrics(Part):
    routes = ("/metrics",)

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, Iterable[str]]":
        pieces = borrow("firmware.outputs.prometheus").exposition(self.hub)
        return "text/plain; version=0.0.4; charset=utf-8", pieces
