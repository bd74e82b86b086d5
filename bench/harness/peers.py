"""PostGIS and MapServer, set up to do their best. PostGIS needs root, to become its own user."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from harness.processes import free_port, output, serving

TUNING = (
    "-c shared_buffers=4GB -c work_mem=256MB -c maintenance_work_mem=1GB -c max_wal_size=8GB "
    "-c jit=off -c random_page_cost=1.1 -c timezone=UTC"
)


class PostGIS:
    def __init__(self) -> None:
        self.programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self.port = free_port()
        self.login = ["-h", "127.0.0.1", "-p", self.port, "-U", "postgres"]

    @contextmanager
    def running(self, home: Path) -> Iterator["PostGIS"]:
        """Its data stays in `home`, which the postgres user must be able to reach."""
        if not (home / "PG_VERSION").exists():
            home.mkdir(parents=True, exist_ok=True)
            shutil.chown(home, "postgres")
            output(self.programs / "initdb", "-A", "trust", "-E", "UTF8", home, user="postgres")
        control = [self.programs / "pg_ctl", "-D", home, "-l", home / "log", "-w"]
        settings = f"-p {self.port} -h 127.0.0.1 -k '' {TUNING}"
        output(*control, "-o", settings, "start", user="postgres")
        try:
            self.ask("set client_min_messages = warning", "create extension if not exists postgis")
            yield self
        finally:
            output(*control, "-m", "fast", "stop", user="postgres")

    def ask(self, *statements: str) -> str:
        commands = [f"-c{statement}" for statement in statements]
        psql = self.programs / "psql"
        return output(psql, *self.login, "-Atq", "-v", "ON_ERROR_STOP=1", *commands).strip()

    def load(self, table: str, source: Sequence[object]) -> None:
        """Copies a file in, and indexes its geometry."""
        options = ["GEOMETRY_NAME=geom", "PRECISION=NO", "SPATIAL_INDEX=NONE", "FID=ogc_fid"]
        output(
            *["ogr2ogr", "-f", "PostgreSQL", f"PG:host=127.0.0.1 port={self.port} user=postgres"],
            *[*source, "-nln", table, "-overwrite", "--config", "PG_USE_COPY", "YES"],
            *[word for option in options for word in ("-lco", option)],
        )
        self.ask(f"create index {table}_geom on {table} using gist (geom)")

    def rate(self, statements: Sequence[str], seconds: int, connections: int = 4) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            files = []
            for number, statement in enumerate(statements):
                Path(scratch, f"{number}.sql").write_text(statement + ";\n")
                files += ["-f", f"{scratch}/{number}.sql"]
            load = ["-n", "-M", "prepared", "-c", connections, "-T", seconds, *files]
            said = output(self.programs / "pgbench", *self.login, *load, "postgres")
        return float(re.findall(r"^tps = ([\d.]+)", said, re.M)[0])


@contextmanager
def mapserver(home: Path, layers: dict[str, tuple[str, int]]) -> Iterator[str]:
    """Serves NAME.fgb in `home` for each layer's kind and EPSG code. Yields the address."""
    described = "".join(
        f"""LAYER NAME "{name}" TYPE {kind} STATUS ON CONNECTIONTYPE FLATGEOBUF
          DATA "{home}/{name}.fgb" PROJECTION "init=epsg:{code}" END TEMPLATE "-"
          METADATA "gml_include_items" "all" "gml_types" "auto" "gml_featureid" "osm_id"
            "wfs_use_default_extent_for_getfeature" "false" END
          CLASS STYLE COLOR 200 120 90 OUTLINECOLOR 90 50 40 END END END
        """
        for name, (kind, code) in layers.items()
    )
    (home / "race.map").write_text(f"""MAP NAME "race" EXTENT -180 -90 180 90 MAXSIZE 4096
        PROJECTION "init=epsg:4326" END
        OUTPUTFORMAT NAME "geojson" DRIVER "OGR/GEOJSON" MIMETYPE "application/json"
          FORMATOPTION "STORAGE=stream" FORMATOPTION "FORM=SIMPLE"
          FORMATOPTION "LCO:COORDINATE_PRECISION=7" END
        WEB METADATA "ows_enable_request" "*" "ows_srs" "EPSG:4326 EPSG:3857 EPSG:32633"
          "ows_onlineresource" "http://127.0.0.1/" "wfs_getfeature_formatlist" "geojson" END END
        {described} END
    """)
    (home / "ms.conf").write_text(
        f'CONFIG ENV MS_MAP_PATTERN "." MS_MAPFILE "{home}/race.map" END END\n'
    )
    port = free_port()
    (home / "lighttpd.conf").write_text(f"""server.modules = ("mod_fastcgi")
        server.document-root = "{home}"
        server.bind = "127.0.0.1"
        server.port = {port}
        fastcgi.server = ("/wfs" => (("socket" => "{home}/ms.sock", "max-procs" => 4,
          "bin-path" => "/usr/bin/mapserv", "check-local" => "disable",
          "bin-environment" => ("MAPSERVER_CONFIG_FILE" => "{home}/ms.conf"))))
    """)
    with serving(["lighttpd", "-D", "-f", home / "lighttpd.conf"], port):
        yield f"http://127.0.0.1:{port}/wfs"
