"""Compiles the firmware's logic and port.c to WebAssembly, for each board. `make logic` runs it."""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
LOGIC = HERE.parents[2] / "firmware/tailrace/src/logic"
SOURCES = [*sorted(path for path in LOGIC.glob("*.c") if path.name != "meter.c"), HERE / "port.c"]


def options(board: str) -> list[str]:
    """For any compiler. There is RAM to store every register, as `tailrace device` promises."""
    return [f'-DDESCRIPTION="{board}/board.h"', "-DDROPPED_REGISTERS=0", f"-I{LOGIC}"]


def build(board: str, target: Path) -> None:
    zig = [sys.executable, "-m", "ziglang", "cc", "--target=wasm32-wasi", "-mexec-model=reactor"]
    linking = ["-s", "-Wl,--no-entry,--export-dynamic,--export=io,-z,stack-size=16384"]
    flags = ["-O2", "-Wno-unknown-attributes", *options(board), *linking, "-o", str(target)]
    subprocess.run([*zig, *flags, *map(str, SOURCES)], check=True)
    target.chmod(0o644)


if __name__ == "__main__":
    for name in ("uno", "mega"):
        build(name, HERE / f"{name}.wasm")
