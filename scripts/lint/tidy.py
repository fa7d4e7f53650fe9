"""Runs clang-tidy on all cores: tidy.py --cache FOLDER FILE... -- COMPILER_FLAG...

A pass is remembered under a hash of the tool, its settings, the flags, the file and every header of the project that
the file reaches. It is not repeated until one of those changes, in whichever clone.
"""

import argparse
import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from layers import includes


@cache
def project_headers(path: Path) -> list[Path]:
    candidates = [root / header for _, header in includes(path) for root in (Path(), Path("include"))]
    return [candidate for candidate in candidates if candidate.is_file()]


def fingerprint(source: Path, settings: bytes) -> str:
    digest = hashlib.sha256(settings)
    reached = [source]
    for path in reached:
        digest.update(f"\0{path}\0".encode() + path.read_bytes())
        reached.extend(header for header in dict.fromkeys(project_headers(path)) if header not in reached)
    return digest.hexdigest()


def check(source: Path, flags: list[str], stamp: Path) -> bool:
    if stamp.exists():
        return True
    result = subprocess.run(["clang-tidy", "--quiet", str(source), "--", *flags], capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout or result.stderr, end="", file=sys.stderr)
        return False
    stamp.touch()
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("files", type=Path, nargs="*")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    arguments, flags = parser.parse_args(sys.argv[1:split]), sys.argv[split + 1 :]

    arguments.cache.mkdir(parents=True, exist_ok=True)
    version = subprocess.run(["clang-tidy", "--version"], capture_output=True, check=True).stdout.splitlines()[0]
    settings = version + Path(".clang-tidy").read_bytes() + " ".join(flags).encode()
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        passes = pool.map(
            lambda file: check(file, flags, arguments.cache / fingerprint(file, settings)), arguments.files
        )
        return 0 if all(list(passes)) else 1


if __name__ == "__main__":
    sys.exit(main())
