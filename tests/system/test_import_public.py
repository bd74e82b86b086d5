"""Other people's files import as GDAL reads them, or are refused with the flag that is needed."""

import shutil

import pytest
from osgeo import gdal

from support.files import comparable, read_by_gdal, stored

POSITIONS = ["X_POSSIBLE_NAMES=*longitude", "Y_POSSIBLE_NAMES=*latitude", "KEEP_GEOM_COLUMNS=NO"]
REFUSED = {"big5.shp": ["--crs", "EPSG:3857"]}
COMPANIONS = {".cpg", ".dbf", ".prj", ".shx"}


def copy_for_gdal(path, folder):
    """GDAL needs telling about a zip, an index made for it, and UTF-8."""
    if path.suffix == ".zip":
        return f"/vsizip/{path}"
    if path.suffix == ".shp" and not path.with_suffix(".shx").exists():
        for part in path.parent.glob(f"{path.stem}.*"):
            shutil.copyfile(part, folder / part.name)
        (folder / f"{path.stem}.cpg").write_text("1252")
        gdal.SetThreadLocalConfigOption("SHAPE_RESTORE_SHX", "YES")
        gdal.OpenEx(str(folder / path.name))
        gdal.SetThreadLocalConfigOption("SHAPE_RESTORE_SHX", None)
        return folder / path.name
    if path.read_bytes()[:2] == b"\xff\xfe":
        (folder / path.name).write_text(path.read_text("utf-16"))
        return folder / path.name
    return path


def same_cell(ours, text):
    """GDAL is asked for a CSV's text, which is a stricter check on the types that were chosen."""
    if ours is None or not isinstance(text, str):
        return ours == (text or None)
    return float(text) == ours if isinstance(ours, float) else str(ours) == text


@pytest.mark.parametrize("folder", ["real", "awkward"])
def test_every_public_file_imports_as_gdal_reads_it(lmdb, public_data, tmp_path, folder):
    paths = [path for path in (public_data / folder).iterdir() if path.suffix not in COMPANIONS]
    assert len(paths) >= 10
    for path in sorted(paths):
        needed = REFUSED.get(path.name, [])
        if needed:
            assert needed[0] in lmdb.run("import", path, check=False).stderr
        names = [layer["name"] for layer in lmdb.json("import", path, *needed)["layers"]]
        table = path.suffix == ".csv"
        theirs = read_by_gdal(copy_for_gdal(path, tmp_path), POSITIONS if table else [])
        assert len(names) == len(theirs), path
        for name in names:
            expected = theirs[name] if len(names) > 1 else next(iter(theirs.values()))
            for ours, (geometry, values) in zip(stored(lmdb, name), expected, strict=True):
                assert ours["geometry"] == geometry, (name, ours["id"])
                found = {key: comparable(value) for key, value in ours["properties"].items()}
                if table:
                    assert found.keys() == values.keys()
                    assert all(same_cell(found[key], values[key]) for key in found), (found, values)
                elif name == "timespan":  # GDAL reads no year before 1000
                    assert found | {"begin": None, "end": None} == values
                    assert (found["begin"].year, found["end"].year) == (725, 733)
                else:
                    assert found == values, (name, ours["id"])
