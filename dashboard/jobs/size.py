"""Which inputs are so small that working on them at once is quicker than handing them to a thread."""

from collections.abc import Mapping

from engine.api.scenarios import Setup

_ROOM = 5_000  # characters; the gallery's largest scenario takes under half of that


def is_large(*inputs: object) -> bool:
    """Of setups, text and JSON; a range stands for as many characters, or nodes. It looks no further than it must."""
    room, waiting = _ROOM, [iter(inputs)]
    while waiting and room > 0:
        item = next(waiting[-1], waiting)
        if item is waiting:
            waiting.pop()
        elif isinstance(item, Setup):
            waiting.append(iter(item.scenario.values()))
        elif isinstance(item, Mapping | list | tuple):
            waiting.append(iter(item.values() if isinstance(item, Mapping) else item))
        room -= len(item) if isinstance(item, str | range) else 8
    return room <= 0
