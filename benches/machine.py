"""The hardware, and the state of the code that is measured."""

import os
import platform
import subprocess
from pathlib import Path
from typing import Any

from findings import GIB, heading, number, table
from programs import ROOT, Programs


def output_of(*command: str) -> str | None:
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    fields = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    if "model name" in fields and "cpu family" in fields:
        return f"{fields['model name']} (family {fields['cpu family']}, model {fields['model']})"
    return fields.get("model name") or output_of("sysctl", "-n", "machdep.cpu.brand_string") or platform.machine()


def describe(programs: Programs) -> dict[str, Any]:
    found = {
        "processor": processor(),
        "threads": len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1,
        "memory_bytes": os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
        "system": f"{platform.system()} {platform.machine()}",
        "rustc": output_of("rustc", "--version"),
        "commit": output_of("git", "describe", "--always", "--dirty"),
        "load": os.getloadavg()[0],
        **programs.kernel("peak").output,
    }
    heading("Machine")
    rows = [
        ["Processor", f"{found['processor']}, {found['threads']} threads"],
        ["Instruction set", found["instruction_set"]],
        ["Measured FMA peak of one core", number(found["flops_per_second"] / 1e9, " Gflop/s")],
        ["Memory", number(found["memory_bytes"] / GIB, " GiB")],
        ["System", found["system"]],
        ["Compiler", found["rustc"] or "unknown"],
        ["Commit", found["commit"] or "unknown"],
        ["Load average at the start", f"{found['load']:.1f}"],
    ]
    table(["Item", "Value"], rows)
    return found
