"""Timing, and Markdown tables of the results."""

import math
import time


def best_time(work, seconds=2.0, most=15):
    """The least wall time over as many runs as fit in `seconds`, and the last result."""
    times = []
    # The first run may import or start something, so a short one is never the only one.
    while len(times) < most and (sum(times) < seconds or (len(times) == 1 and times[0] < 2 * seconds)):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def fastest_setting(ladders, error_of, target, limit=60.0):
    """The quickest setting whose error is within `target`, as (seconds, error, setting).

    If none gets there in `limit` seconds, it is the last one tried.

    Each ladder lists settings from rough to fine. A setting counts only if the next one is within the target too,
    so that neither side wins by an error that happens to cross zero.
    """
    best = None
    for ladder in ladders:
        candidate = None
        for setting in ladder:
            seconds, error = best_time(lambda setting=setting: error_of(setting), seconds=0.3, most=3)
            if error <= target and candidate is not None:
                best = min(best or candidate, candidate, key=lambda entry: entry[0])
                break
            candidate = (seconds, error, setting) if error <= target else None
            if seconds > (1.3 * best[0] if best else limit):
                break
    return best or (seconds, error, setting)


def duration(seconds):
    value, unit = (1000 * seconds, "ms") if seconds < 1 else (seconds, "s")
    return f"{value:.{max(0, 1 - math.floor(math.log10(value)))}f} {unit}"


def print_table(title, header, rows):
    print(f"\n### {title}\n\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
