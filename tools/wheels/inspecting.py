"""What a wheel's tags promise, against what its module asks of a system."""

import hashlib
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import lief
import ziglang

from .platforms import OLDEST_MACOS, Platform, abi

EXPORTS = {"PyInit__core", "rnla_marker"}
LINUX_LIBRARIES = r"lib(c|m|dl|pthread|gcc_s)\.so\.\d|ld-linux-.*|libgomp-\w+\.so[.\d]+"
# Every Windows since 10 has these.
WINDOWS_LIBRARIES = r"(kernel32|ntdll|api-ms-win-(crt|core)-[\w-]+)\.dll"
LIBSYSTEM = "/usr/lib/libSystem.B.dylib"

# What is looked at, what was found, and what was expected.
Comparison = tuple[str, object, object]


def faults(wheel: Path, platform: Platform, version: str) -> list[str]:
    return [
        f"{what}: {found}, where {expected} was expected"
        for what, found, expected in _archive(ZipFile(wheel), platform, version)
        if found != expected
    ]


def _archive(archive: ZipFile, platform: Platform, version: str) -> Iterator[Comparison]:
    names = archive.namelist()
    [metadata] = [archive.read(name).decode() for name in names if name.endswith("/WHEEL")]
    tag = f"{abi(version)}-{abi(version)}-{platform.tag}"
    yield f"the tag {tag}", tag in re.findall(r"Tag: (\S+)", metadata), True
    module = f"rnla/{platform.module(version)}"
    yield "modules", [name for name in names if name.endswith((".so", ".pyd"))], [module]
    if module in names:
        inspect = {"Linux": _elf, "Windows": _pe, "Darwin": _mach_o}[platform.system]
        yield from inspect(archive.read(module), platform, version)


def _parse(image: bytes) -> Any:
    return lief.parse(image)


def _elf(image: bytes, platform: Platform, version: str) -> Iterator[Comparison]:
    """auditwheel has checked the versions of the symbols."""
    binary = _parse(image)
    yield "processor", binary.header.machine_type.name.lower(), platform.processor
    yield "exports", {symbol.name for symbol in binary.exported_symbols}, EXPORTS
    yield (
        "other libraries",
        [n for n in binary.libraries if not re.fullmatch(LINUX_LIBRARIES, n)],
        [],
    )
    yield "OpenMP", any(name.startswith("libgomp-") for name in binary.libraries), True
    paths = [path for entry in binary.dynamic_entries for path in getattr(entry, "paths", [])]
    yield "search paths", paths, ["$ORIGIN/../rnla.libs"]


def _pe(image: bytes, platform: Platform, version: str) -> Iterator[Comparison]:
    binary = _parse(image)
    yield "processor", binary.header.machine.name, platform.processor
    yield "exports", {entry.name for entry in binary.get_export().entries}, EXPORTS
    others = [n for n in binary.libraries if not re.fullmatch(WINDOWS_LIBRARIES, n.lower())]
    yield "other libraries", others, [f"python{version.replace('.', '')}.dll"]


def _mach_o(image: bytes, platform: Platform, version: str) -> Iterator[Comparison]:
    """This module cannot be run here, so it gets what checks the loader would make."""
    binary = _parse(image)
    yield "processor", binary.header.cpu_type.name.lower(), platform.processor
    yield "kind of file", binary.header.file_type.name, "BUNDLE"
    build = binary.build_version
    system = build.platform.name, ".".join(map(str, build.minos[:2]))
    yield "oldest system", system, ("MACOS", OLDEST_MACOS)
    yield "libraries", [library.name for library in binary.libraries], [LIBSYSTEM]
    yield "search paths", [command.path for command in binary.rpaths], []
    yield "tables for exceptions", binary.has_section("__unwind_info"), True
    yield "signature", binary.has_code_signature and _is_signed(image, binary), True

    # The loader would merge any more with the system's own C++ runtime.
    exports = {entry.symbol.name for entry in binary.dyld_info.exports}
    yield "exports", exports, {f"_{name}" for name in EXPORTS}
    yield "weak bindings", binary.dyld_info.weak_bind[1], 0
    python = _parse((platform.python(version) / "bin" / "python").read_bytes())
    of_python = {symbol.name for symbol in python.exported_symbols}
    stub = Path(ziglang.__path__[0], "lib", "libc", "darwin", "libSystem.tbd").read_text()
    of_system = set(re.findall(r"[\w$]+", stub))
    unresolved = {
        bound.symbol.name
        for bound in binary.bindings
        if bound.symbol.name not in (of_system if bound.library_ordinal > 0 else of_python)
    }
    yield "unresolved symbols", unresolved, set()


def _is_signed(image: bytes, binary: Any) -> bool:
    """Apple silicon runs only code whose pages match the hashes of its code directory."""
    start = binary.code_signature.data_offset
    directory = start + struct.unpack_from(">I", image, start + 16)[0]
    hashes, _, _, pages, limit, page_bits = struct.unpack_from(">5I3xB", image, directory + 16)
    size, signed = 1 << page_bits, image[:limit]
    found = b"".join(hashlib.sha256(signed[i : i + size]).digest() for i in range(0, limit, size))
    return bool(limit == start and found == image[directory + hashes :][: 32 * pages])
