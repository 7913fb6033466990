import argparse
import resource
import tempfile
from pathlib import Path

from benchmarks import asking, everything, polling, results

PARTS = {
    part.__name__: part
    for part in (
        polling.cost,
        polling.load,
        asking.imports,
        asking.questions,
        everything.busy,
        everything.soak,
    )
}

parser = argparse.ArgumentParser(prog="make bench ARGS=…", description="See docs/performance.md.")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}. Default: all.")
parser.add_argument("--seconds", type=int, default=60, help="The length of a measured window.")
parser.add_argument("--records", type=Path, help="Keep the long records here, and use them again.")
given = parser.parse_args()
if unknown := set(given.parts) - set(PARTS):
    parser.error(f"no part {min(unknown)!r}; choose from {', '.join(PARTS)}")

_, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
resource.setrlimit(
    resource.RLIMIT_NOFILE, (most_files, most_files)
)  # a thousand devices need more than 1,024
(build := Path("build")).mkdir(exist_ok=True)  # on a disk: /tmp may be memory
with tempfile.TemporaryDirectory(prefix="bench-", dir=build.absolute()) as scratch:
    for name in ("old", "young") if given.records else ():
        (given.records / name).mkdir(parents=True, exist_ok=True)
        (Path(scratch) / name).symlink_to(given.records.absolute() / name)
    print(results.HEADER)
    for name in given.parts or PARTS:
        PARTS[name](Path(scratch), given.seconds)
