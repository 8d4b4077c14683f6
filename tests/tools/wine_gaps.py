"""Supplies what Wine 8 lacks: C99's complex functions, ProcessPrng, and sure wake-ups."""

import re
import subprocess
from pathlib import Path

MATH, STAND_IN = "api-ms-win-crt-math-l1-1-0.dll", "shm-ms-win-crt-math-l1-1-0.dll"
COMPLEX = re.compile(r"(c(real|imag|exp|log|sqrt|pow|abs|arg|a?(sin|cos|tan)h?|proj)|conj)[fl]?")
RANDOM = """#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE p, SIZE_T n) { return SystemFunction036(p, n); }
"""
WAKE_UPS = """
import _thread
from asyncio import proactor_events, selector_events

def one_at_a_time(send, lock=_thread.RLock()):
    def locked(loop):
        with lock:
            send(loop)
    return locked

for loop in (proactor_events.BaseProactorEventLoop, selector_events.BaseSelectorEventLoop):
    loop._write_to_self = one_at_a_time(loop._write_to_self)
"""
"""A thread wakes an event loop by sending it a byte. Wine 8 refuses that with WSAEWOULDBLOCK while
another thread is sending. asyncio takes this for a full buffer, which would wake the loop anyway,
so now and then the loop sleeps on for ever. Zarr reads every file through such a loop."""


def build(target: str, source: str, *more: str) -> None:
    subprocess.run(
        ["x86_64-w64-mingw32-gcc", "-shared", "-o", target, "-xc", "-", "-xnone", *more],
        input=source,
        text=True,
        check=True,
    )


def export(name: str) -> str:
    if not COMPLEX.fullmatch(name):
        return f"{name}=ucrtbase.{name}"
    # On Windows a long double is a double.
    return f"{name}={name[:-1]}" if name.endswith("l") and name != "creal" else name


needed: set[str] = set()
for library in [*Path("site").rglob("*.pyd"), *Path("site").rglob("*.dll")]:
    code = library.read_bytes()
    if MATH.encode() in code and re.search(rb"\0c(real|exp|sqrt|abs|pow|log)f?\0", code):
        listing = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", library], text=True)
        names = [
            line.split()[-1]
            for line in listing.split(f"DLL Name: {MATH}")[1].split("\n\n")[0].splitlines()[2:]
        ]
        if any(map(COMPLEX.fullmatch, names)):
            needed.update(names)
            library.write_bytes(code.replace(MATH.encode(), STAND_IN.encode()))

Path("math.def").write_text("\n".join(["EXPORTS", *map(export, sorted(needed)), ""]))
build(f"cp313/{STAND_IN}", "int unused;", "math.def", "-lmingwex")
build("prefix/drive_c/windows/system32/bcryptprimitives.dll", RANDOM, "-ladvapi32")
Path("site/sitecustomize.py").write_text(WAKE_UPS)
