"""Times `engine.run` on a scenario. It is run as a script, on whichever commit's `engine` is on the path."""

import json
import sys
import time

import psutil

import engine


def _processor_seconds():
    me = psutil.Process()
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in me.children(recursive=True))


def timed(scenario, warm_up, seconds):
    """The best of as many runs as fit in `seconds`, after a small one of the same kind has started any workers."""
    engine.run(warm_up)
    walls, processors = [], []
    while not walls or (sum(walls) < seconds and len(walls) < 30):
        processor, wall = _processor_seconds(), time.perf_counter()
        result = engine.run(scenario)
        walls.append(time.perf_counter() - wall)
        processors.append(_processor_seconds() - processor)
    return {"wall": min(walls), "processor": min(processors), "y": result.y}


if __name__ == "__main__":
    print(json.dumps(timed(**json.loads(sys.argv[1]))))
