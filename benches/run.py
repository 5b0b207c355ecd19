"""Times mlqmc beside its peers in one run, and prints Markdown. `make bench` builds the binaries and calls this.

A missed target is a finding, and the exit status stays 0. It is 1 if a program fails or the answers disagree.
"""

import argparse
import json
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import jobs
import kernels
import machine
import precise
import release
import rough
from effort import FULL, QUICK
from findings import Findings
from programs import ROOT, TARGET, Failure, Programs, progress

SECTIONS = {
    "samples": kernels.samples,
    "3d": kernels.three_dimensions,
    "jobs": jobs.whole,
    "threads": jobs.threads,
    "cache": jobs.cache,
    "errors": jobs.errors,
    "precise": precise.tight_tolerances,
    "rough": rough.whole_fields,
}
# If the peers get less of a core than this, the machine was too busy for a fair comparison.
LEAST_SHARE_OF_A_CORE = 0.9


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="sections:\n" + "\n".join(f"  {name:9}{section.__doc__}" for name, section in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    venv = ROOT / ".venv" / "bin" / "python"
    python = str(venv) if venv.exists() else sys.executable
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="run only these")
    parser.add_argument("--quick", action="store_true", help="small sizes and few runs, to see that everything works")
    parser.add_argument("--python", default=python, help="the Python that has the peers (that of .venv, or this one)")
    parser.add_argument("--mf6", default="mf6", help="the MODFLOW 6 program (mf6, on the PATH)")
    parser.add_argument("--release", type=Path, help=f"the binary of release {release.VERSION} (built from git, once)")
    parser.add_argument("--binaries", type=Path, default=TARGET / "release", help="where mlqmc and mlqmc-bench are")
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "bench", help="the folder for bench.json")
    arguments = parser.parse_args()
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"there is no section {name!r}; choose from {', '.join(SECTIONS)}")
    if arguments.release and not arguments.release.is_file():
        parser.error(f"--release names {arguments.release}, which is not a file")
    return arguments


def run_sections(arguments: argparse.Namespace, scratch: Path) -> Findings:
    effort = QUICK if arguments.quick else FULL
    findings = Findings()
    binaries = arguments.binaries.resolve()
    released = arguments.release.resolve() if arguments.release else None
    programs = Programs(binaries, released, arguments.python, arguments.mf6, scratch, effort.repeat_for)
    findings.figures |= {"effort": asdict(effort), "machine": machine.describe(programs)}
    if arguments.quick:
        findings.note("This was a quick run. The targets are meant for the sizes and tolerances of a full one.")
    for name in dict.fromkeys(arguments.sections or SECTIONS):
        start = time.perf_counter()
        try:
            SECTIONS[name](programs, effort, findings)
        except Failure as failure:
            findings.faults.append(f"Section {name} stopped: {failure}")
        progress(f"section {name} took {time.perf_counter() - start:.0f} s")
    if (share := programs.share_of_a_core()) < LEAST_SHARE_OF_A_CORE:
        findings.note(f"The peers got only {share:.0%} of a core. On a busy machine the ratios are not to be trusted.")
    return findings


def main() -> int:
    arguments = parse()
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
        # Stores lie beside the results, as a user's would: the system's temporary folder may be in memory.
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=arguments.out) as scratch:
            findings = run_sections(arguments, Path(scratch))
        findings.print_summary()
        path = arguments.out / "bench.json"
        path.write_text(json.dumps(asdict(findings), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    except (Failure, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    progress(f"wrote {path}")
    return 1 if findings.faults else 0


if __name__ == "__main__":
    sys.exit(main())
