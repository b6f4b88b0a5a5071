"""Compressed files, Parquet, and the files of Stata, SAS and SPSS."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import pandas as pd
import pyreadstat
import pytest

import lindbayes as lb
from lindbayes.data.reading import compression

pytestmark = pytest.mark.filterwarnings("error::lindbayes.errors.DataWarning")

FRAME = pd.DataFrame({"time": [0.1, 6, 7], "status": [1, 0, 1], "site": ["a", "b", "a"]})
ROWS = FRAME.to_numpy().tolist()
TEXT = FRAME.to_csv(index=False).encode()
WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "new.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "sas7bdat": pyreadstat.write_sas7bdat,
}


def zipped(*contents):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_text(pack, monkeypatch):
    assert lb.read(pack(TEXT)).to_frame().to_numpy().tolist() == ROWS
    with pytest.raises(lb.DataError, match="damaged"):
        lb.read(pack(TEXT)[:-20])
    monkeypatch.setattr(compression, "_BLOCK", 8)
    monkeypatch.setattr(compression, "_KEPT_BYTES", 20)
    assert lb.read(pack(TEXT)).to_frame().to_numpy().tolist() == ROWS


def test_an_archive_of_several_files_is_refused():
    with pytest.raises(lb.DataError, match=r"holds 2 files: '0\.csv', '1\.csv'"):
        lb.read(zipped(TEXT, TEXT))


@pytest.mark.parametrize("suffix", WRITERS)
def test_typed_files(suffix, tmp_path):
    path = tmp_path / f"data.{suffix}"
    WRITERS[suffix](FRAME, path)
    for source in (path, gzip.compress(path.read_bytes())):
        assert lb.read(source).to_frame().to_numpy().tolist() == ROWS
    with pytest.raises(lb.DataError, match="damaged"):
        lb.read(path.read_bytes()[:150])


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels_and_dates(write, tmp_path):
    days = pd.to_datetime(["2020-01-01", "2020-01-03", "2020-01-08"])
    frame = pd.DataFrame({"start": days[:2], "end": days[1:], "status": [2, 1], "arm": [2, 1]})
    labels = {"status": {1: "well", 2: "ill"}, "arm": {1: "placebo", 2: "drug"}}
    write(frame, tmp_path / "a", variable_value_labels=labels)
    for value in (2, "ill"):
        data = lb.read(tmp_path / "a", event_value=value)
        assert data.to_frame().to_numpy().tolist() == [[2, 1, "drug"], [5, 0, "placebo"]]
        assert list(data.covariates.arm.cat.categories) == ["placebo", "drug"]


def test_labelled_zeros_and_ones_need_no_option(tmp_path):
    labels = {"status": {0: "Still under observation", 1: "Graft lost"}}
    pyreadstat.write_sav(FRAME, tmp_path / "a", variable_value_labels=labels)
    assert lb.read(tmp_path / "a").event.tolist() == [True, False, True]


def test_parquet_keeps_categories_and_spans():
    frame = FRAME.assign(time=pd.to_timedelta([1, 2, 3], unit="D"))
    frame["site"] = pd.Categorical(frame.site, ["b", "a"])
    data = lb.read(frame.to_parquet())
    assert data.time.tolist() == [1, 2, 3]
    assert list(data.covariates.site.cat.categories) == ["b", "a"]


@pytest.mark.parametrize(
    ("module", "start"), [("pyreadstat", b"$FL2"), ("xlrd", b"\xd0\xcf\x11\xe0")]
)
def test_a_missing_extra_is_named(module, start, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(lb.DataError, match=r"pip install 'lindbayes\[formats\]'"):
        lb.read(start)
