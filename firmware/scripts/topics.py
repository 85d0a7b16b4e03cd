"""Keeps the broker up to date with the scripts, and passes its messages on to them."""

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    from firmware.hub import Hub
    from firmware.scripts.script import Script


class Topics:
    _announced: "Any" = None  # the outline that the broker knows

    def __init__(self, hub: "Hub", scripts: "list[Script]") -> None:
        self._hub, self._scripts = hub, scripts
        self._retained: "dict[str, str]" = {}  # by topic, the script that it is about

    def lose_connection(self) -> None:
        self._announced = None
        for script in self._scripts:
            script.subscribed.clear()

    def _outline(self) -> list:
        """It changes whenever the broker has to hear of more than a value."""
        return [
            (script, script.state, len(script.entities), len(script.listeners)) for script in self._scripts
        ]

    def _due_entities(self) -> list:
        return [entity for script in self._scripts for entity in script.entities if entity.is_due()]

    def has_news(self) -> bool:
        return bool(self._hub.broker and (self._outline() != self._announced or self._due_entities()))

    async def tell_news(self) -> None:
        from firmware.scripts.announce import announce

        outline = self._outline()
        if self._hub.broker and outline != self._announced:
            if await announce(self._hub, self._scripts[:], self._retained, self._listener):
                self._announced = outline
        for entity in self._due_entities():
            await entity.send_value()

    def _listener(self, topic: str, cut_at: int) -> "Callable[[bytes], None]":
        """The connection has one for each topic, which several scripts may want."""

        def deliver(payload: bytes) -> None:
            if len(payload) >= cut_at:
                return  # the connection has kept only its start
            try:
                text = payload.decode()
            except UnicodeError:
                return  # a stranger's message must not stop the script
            for script in self._scripts:
                script.call(script.listeners.get(topic), text)

        return deliver
