#!/usr/bin/env python3
"""A board for hbtest's `command` type. Put your hardware in apply() and halt()."""

import sys
from typing import NamedTuple, Optional


class State(NamedTuple):
    phase: int  # 0 to codes - 1
    gain: int  # steps down from full gain


def parse(field: str) -> Optional[State]:
    """Reads "12" or "12:3". A channel that is "off" gives None."""
    if field == "off":
        return None
    phase, _, gain = field.partition(":")
    return State(int(phase), int(gain or 0))


def apply(states: list[Optional[State]]) -> None:
    """Sets every channel, and returns only once the board has latched them."""
    print("applied", states, file=sys.stderr)


def halt() -> None:
    """Leaves the board safe."""
    print("halted", file=sys.stderr)


def main() -> None:
    print("ready", flush=True)
    try:
        for number, line in enumerate(sys.stdin, start=1):
            try:
                apply([parse(field) for field in line.split()])
            except (OSError, ValueError) as error:
                print("error", error, flush=True)
            else:
                print("ok", number, flush=True)
    finally:
        halt()


if __name__ == "__main__":
    main()
