"""The limits on size hold at their real values, in a process that may use little more memory."""

import gzip
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet
import pytest
from spreadsheets import edited, ods, ods_row, workbook

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does"),
]

# Arrow's allocators reserve a gigabyte at a time, which would count against the cap.
_CAPPED = """
import os, resource, sys
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
import lindbayes as lb
lb.read("time\\n1\\n")
used = int(open("/proc/self/status").read().split("VmData:")[1].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + int(sys.argv[1]),) * 2)
for path in sys.argv[2:]:
    try:
        print(lb.read(path))
    except lb.DataError as error:
        print(error)
"""


def check(folder, cases, megabytes):
    paths = [folder / str(number) for number in range(len(cases))]
    for path, (content, _) in zip(paths, cases, strict=True):
        with path.open("wb") as file:
            file.truncate(content) if isinstance(content, int) else file.write(content)
    command = [sys.executable, "-c", _CAPPED, str(megabytes * 2**20), *paths]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for answer, (_, expected) in zip(done.stdout.splitlines(), cases, strict=True):
        assert expected in answer


def parquet(column):
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(pa.table({"time": column}), sink, store_schema=False)
    return sink.getvalue().to_pybytes()


def test_small_files_that_stand_for_huge_ones(tmp_path):
    sheet = workbook(A=[["time"], [3]])
    corner = b'<row r="1048577"><c r="XFD1048577"><v>1</v></c></row></sheetData>'
    merge = b'</sheetData><mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>'
    one_long_word = pa.DictionaryArray.from_arrays([0] * 3000, ["x" * 10**6])
    cases = [
        (2**31 + 1, "2,147,483,648 bytes"),
        (gzip.compress(b"1\n" * 2**23) * 129, "2,147,483,648 bytes when unpacked"),
        (gzip.compress(b"\n" * 10**6) * 51, "50,000,000 lines"),
        (b"time,x\n5" + b"," * 16_384 + b"\n", "16,384 columns"),
        (edited(sheet, b"</sheetData>", corner), "1,048,576 rows"),
        (edited(sheet, b"</sheetData>", merge), "1 row: 1 event"),
        (ods(ods_row(1, copies=2_000_000)), "1,048,576 rows"),
        (ods(ods_row(*range(100), copies=10**6)), "50,000,000 cells"),
        (ods(ods_row("x" * 10**4, copies=10**6)), "1,073,741,824 characters"),
        (parquet(one_long_word), "2,147,483,648 bytes when unpacked"),
    ]
    check(tmp_path, cases, megabytes=600)


def test_large_files_past_the_limits(tmp_path):
    cases = [
        (gzip.compress((b"1," * 9_999 + b"1\n") * 100) * 501, "500,000,000 cells"),
        (b"time" + b",x" * 15_999 + b"\n" + b"5,1\n" * 40_000, "500,000,000 cells"),
        (parquet(pa.repeat(True, 50_000_001)), "50,000,000 rows"),
    ]
    check(tmp_path, cases, megabytes=1500)
