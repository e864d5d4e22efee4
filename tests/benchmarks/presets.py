"""The paper's presets as `engine.run` solves them, and how time and memory grow with the nodes and the steps."""

import subprocess
import sys
import threading
import time
import tracemalloc

import psutil

import engine
from tests.benchmarks.timing import best_time, duration, print_table
from tests.reference_cases import PAPER


def _peak_memory(scenario):
    """The most resident memory of a new process and its workers together, and its time from start to end."""
    start, peak = time.perf_counter(), [0]
    process = psutil.Popen([sys.executable, "-c", f"import engine; engine.run({scenario!r})"], stdin=subprocess.DEVNULL)

    def watch():
        while process.poll() is None:
            try:
                peak[0] = max(peak[0], sum(part.memory_info().rss for part in [process, *process.children(True)]))
            except psutil.Error:  # it ended between the two calls
                continue
            time.sleep(0.05)

    watcher = threading.Thread(target=watch)
    watcher.start()
    watcher.join()
    return peak[0], time.perf_counter() - start


def _preset_rows():
    for name in [
        "two-rate-call-hochost4-10",
        "heston-sabr-put",
        "sabr-call-sparse-10",
        *(f"basket-call-sparse-{level}" for level in range(8, 12)),
    ]:
        case = PAPER[name]
        seconds, result = best_time(lambda case=case: engine.run(case["scenario"]), seconds=2)
        passes = abs(result.y - case["value"]) <= case["tolerance"] and result.points == case.get(
            "points", result.points
        )
        memory, cold = _peak_memory(case["scenario"])
        yield (
            f"`{name}`",
            f"{result.points:,}",
            f"{result.y:.6f}",
            f"{case['value']} ({case['origin']})",
            "yes" if passes else "NO",
            duration(seconds),
            duration(cold),
            f"{memory / 1e6:.0f} MB",
        )


def _growth_rows():
    def cost(preset, method):
        scenario = {"preset": preset, "method": method}
        seconds, result = best_time(lambda: engine.run(scenario))
        tracemalloc.start()
        engine.run(scenario)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result.points, result.scenario["method"]["steps"], seconds, peak

    for label, preset, small, large in [
        ("1-D, nodes", "two-rate-call", {"axes": [{"n0": 1000}]}, {"axes": [{"n0": 10_000}]}),
        ("1-D, nodes", "two-rate-call", {"axes": [{"n0": 10_000}]}, {"axes": [{"n0": 100_000}]}),
        ("1-D, steps", "two-rate-call", {"steps": 10}, {"steps": 100}),
        ("1-D, steps", "two-rate-call", {"steps": 100}, {"steps": 1000}),
        ("2-D, nodes", "heston-sabr-put", {}, {"axes": [{"n0": 316}, {"nodes": 99}]}),
    ]:
        before, after = cost(preset, small), cost(preset, large)
        sizes = [f"{nodes:,} nodes, {steps:,} steps" for nodes, steps, _, _ in (before, after)]
        yield label, *sizes, f"{after[2] / before[2]:.1f}×", f"{after[3] / before[3]:.1f}×"


def main():
    header = ["case", "nodes", "Y₀", "reference", "matches", "time", "in a new process", "peak memory"]
    print_table("The paper's presets", header, _preset_rows())
    print_table("Growth at ten times the size", ["what grows", "from", "to", "time", "array memory"], _growth_rows())
