"""The process in which GDAL reads a file's layers. `dialects/layers.py` starts it, and says why."""

import pickle
import sys
from pathlib import Path


def main(path: str, output: str, most_features: str, *drivers: str) -> None:
    sys.modules.update(dict.fromkeys(("geopandas", "pandas", "pyarrow")))  # type: ignore[arg-type]  # Slow, and unused.
    import pyogrio

    if set(pyogrio.list_drivers()) - set(drivers):
        sys.exit("GDAL kept drivers that it was told to skip")
    layers = []
    for title, _ in pyogrio.list_layers(path):
        facts, _, shapes, fields = pyogrio.raw.read(
            path, layer=title, force_2d=True, max_features=int(most_features), datetime_as_string=True
        )
        # As text, a single-precision number keeps the digits that its author wrote.
        cells = [(field.astype(str) if field.dtype == "float32" else field).tolist() for field in fields]
        names = facts["fields"].tolist()
        if shapes is not None:
            names, cells = [*names, "geometry"], [*cells, shapes.tolist()]
        key = pyogrio.read_info(path, layer=title)["fid_column"]
        if key and key not in (*names, "fid"):  # A table's own key, such as link_id, is not among its fields.
            ids = pyogrio.raw.read(path, layer=title, columns=[], read_geometry=False, return_fids=True)[1]
            names, cells = [*names, key], [*cells, ids.tolist()[: int(most_features)]]
        layers.append((str(title), facts["crs"], names, cells))
    Path(output).write_bytes(pickle.dumps(layers))


if __name__ == "__main__":
    main(*sys.argv[1:])
