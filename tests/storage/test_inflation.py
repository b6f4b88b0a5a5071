"""A small file cannot make `load` take much memory, and no saved result is too large to open."""

import io
import json
import struct
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from cli_runner import run
from released.record import SAVED

import lindbayes as lb

MIB = 2**20
HEADER = {"format": "lindbayes result", "version": 1}


def npy(shape, dtype="<f8", content=b""):
    file = io.BytesIO()
    header = {"descr": dtype, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue() + content


def write(path, array=b"", references=1, document=None, method=zipfile.ZIP_DEFLATED):
    listed = json.dumps(HEADER | {"arrays": [{"$array": "0.npy"}] * references})
    with zipfile.ZipFile(path, "w", method, compresslevel=9) as archive:
        archive.writestr("result.json", document or listed)
        archive.writestr("0.npy", array)


def understate(path, member):
    """Make the zip directory say that a member holds 200 bytes."""
    content = bytearray(path.read_bytes())
    entry = content.rindex(member.encode()) - 46
    struct.pack_into("<I", content, entry + 24, 200)
    path.write_bytes(content)


def require_refusal(path, message):
    load = lb.load
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            load(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 24 * MIB


FILES = {
    "a large array": lambda: {"array": npy((5 * MIB,), content=bytes(40 * MIB))},
    "a long document": lambda: {"document": b" " * 40 * MIB},
    "many lists": lambda: {"document": b"[" + b"[]," * MIB + b"[]]"},
    "a header that overstates": lambda: {"array": npy((10**10,))},
    "an empty array with a long axis": lambda: {"array": npy((10**10, 0))},
    "items of no size": lambda: {"array": npy((10**10,), "|V0")},
    "one array many times": lambda: {"array": npy((MIB,), "|u1", bytes(MIB)), "references": 99},
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_is_refused_before_it_inflates(kind, tmp_path):
    write(tmp_path / "a.lb", **FILES[kind]())
    require_refusal(tmp_path / "a.lb", "would inflate .* limit is 16,777,216.*max_bytes")


@pytest.mark.parametrize(
    ("kind", "member"), [("a large array", "0.npy"), ("a long document", "result.json")]
)
def test_a_member_that_understates_its_size_is_damaged(kind, member, tmp_path):
    write(tmp_path / "a.lb", **FILES[kind]())
    understate(tmp_path / "a.lb", member)
    require_refusal(tmp_path / "a.lb", "is damaged")


def test_a_method_of_compression_without_bounds_is_refused(tmp_path):
    write(tmp_path / "a.lb", method=zipfile.ZIP_BZIP2)
    require_refusal(tmp_path / "a.lb", "another method")


def test_the_limit_can_be_set():
    path = SAVED / "map.lb"
    assert lb.load(path, max_bytes=MIB).method == "map"
    with pytest.raises(ValueError, match="limit is 1,000"):
        lb.load(path, max_bytes=1000)
    with pytest.raises(ValueError, match="max_bytes must be"):
        lb.load(path, max_bytes="1 GB")
    assert "with --max-bytes" in " ".join(run("show --max-bytes 1000", path).err.split())


def test_the_most_compressible_result_opens(tmp_path):
    rows = 200_000
    constant = {f"x{i}": np.zeros(rows) for i in range(8)}
    frame = pd.DataFrame(constant | {"text": "[,{" * 4, "ones": pd.array([1] * rows, "Int8")})
    fit = lb.fit(lb.Lifetimes(np.ones(rows), covariates=frame), "exponential")
    fit.save(tmp_path / "a.lb")
    with zipfile.ZipFile(tmp_path / "a.lb") as archive:
        size = sum(member.file_size for member in archive.infolist())
    assert size > max(16 * MIB, 150 * (tmp_path / "a.lb").stat().st_size)
    assert lb.load(tmp_path / "a.lb").loglik == fit.loglik


@pytest.mark.parametrize("formula", ["C(a)", "C(b):C(c)", "bs(x, df=30):C(b)"])
def test_a_formula_cannot_make_a_large_matrix_of_a_small_file(formula, tmp_path):
    rows = np.arange(60_000)
    covariates = {"a": rows % 1000, "b": rows % 31, "c": rows % 32, "x": rows % 1000 / 10}
    lb.fit(lb.Lifetimes(1.0 + rows % 2, covariates=covariates), "exponential", formula="x").save(
        tmp_path / "honest.lb"
    )
    with (
        zipfile.ZipFile(tmp_path / "honest.lb") as honest,
        zipfile.ZipFile(tmp_path / "forged.lb", "w", zipfile.ZIP_DEFLATED) as forged,
    ):
        for name in honest.namelist():
            content = honest.read(name)
            if name == "result.json":
                content = json.dumps(json.loads(content) | {"formulas": {"aft": formula}})
            forged.writestr(name, content)
    assert lb.load(tmp_path / "honest.lb").data.n == len(rows)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"formulas would take .* raise the limit"):
            lb.load(tmp_path / "forged.lb")
        assert tracemalloc.get_traced_memory()[1] < 60 * MIB  # The matrix has over 400.
    finally:
        tracemalloc.stop()
