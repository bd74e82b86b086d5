"""HBase standalone or as a cluster, and Hadoop, all on loopback."""

import json
import shutil
from pathlib import Path

from runtime import (
    HERE,
    LOOPBACK,
    Settings,
    Site,
    fetch,
    free_ports,
    is_listening,
    read_settings,
)

HADOOP = "org.apache.hadoop."
MASTER = HADOOP + "hbase.master.HMaster"
GATEWAY = HADOOP + "hbase.rest.RESTServer"


class HBase(Site):
    """What both kinds of HBase share."""

    def __init__(self, directory: Path, gateway_ports: list[int]) -> None:
        super().__init__(directory)
        self.gateway_ports = gateway_ports
        self.address = "hbase://" + ",".join(f"{LOOPBACK}:{port}" for port in gateway_ports)

    def configure_hbase(self, settings: Settings) -> None:
        zookeeper, master, region_server = free_ports(3)
        common = read_settings(HERE.parents[1] / "config/hbase-site.xml") | {
            "hbase.tmp.dir": self.directory / "data",
            "hbase.zookeeper.quorum": LOOPBACK,
            "hbase.zookeeper.property.clientPortAddress": LOOPBACK,
            "hbase.zookeeper.property.clientPort": zookeeper,
            "hbase.master.hostname": "localhost",
            "hbase.master.ipc.address": LOOPBACK,
            "hbase.master.port": master,
            "hbase.master.info.port": -1,
            "hbase.unsafe.regionserver.hostname": "localhost",
            "hbase.regionserver.ipc.address": LOOPBACK,
            "hbase.regionserver.port": region_server,
            "hbase.regionserver.info.port": -1,
            "hbase.rest.host": LOOPBACK,
            "hbase.rest.info.port": -1,
            "hbase.wal.provider": "filesystem",
            # Tests make many small tables: make each quickly, and give it no memory in advance.
            "hbase.assignment.dispatch.wait.msec": 5,
            "hbase.procedure.remote.dispatcher.delay.msec": 5,
            "hbase.hregion.memstore.mslab.enabled": False,
        }
        self.configure("hbase", common | dict(settings))
        self.write_script("hbase", self.java())

    def start_gateways(self) -> None:
        for number, port in enumerate(self.gateway_ports, 1):
            self.start(f"gateway-{number}", [*self.java("1g"), GATEWAY, "start", "-p", str(port)])

    def wait_for_gateways(self) -> None:
        self.wait_until("HBase", lambda: all(fetch(port, "/") for port in self.gateway_ports))


class Standalone(HBase):
    """One process on the local disk, and a gateway. Its log is not synced, so do not crash it."""

    def __init__(self, directory: Path, port: int | None = None, host: str = LOOPBACK) -> None:
        super().__init__(directory, [port] if port else free_ports(1))
        self.configure_hbase(
            {
                "hbase.cluster.distributed": False,
                "hbase.unsafe.stream.capability.enforce": False,
                "hbase.rest.host": host,
                # A busy machine must not pass for a dead server.
                "zookeeper.session.timeout": 600000,
                "zookeeper.session.timeout.localHBaseCluster": 600000,
                "hbase.zookeeper.property.tickTime": 30000,
                "hbase.master.wait.on.regionservers.interval": 100,
                "hbase.master.wait.on.regionservers.timeout": 100,
            }
        )

    def launch(self, heap: str = "3g") -> None:
        shutil.rmtree(self.directory / "data/zookeeper", ignore_errors=True)
        self.start("hbase", [*self.java(heap), MASTER, "start"])
        self.start_gateways()
        self.wait_for_gateways()


class Cluster(HBase):
    """HDFS, ZooKeeper, a master, three region servers and two gateways."""

    def __init__(self, directory: Path) -> None:
        *gateways, self.hdfs_port, first, second, third = free_ports(6)
        super().__init__(directory, gateways)
        self.region_server_ports = [first, second, third]
        hdfs = f"hdfs://{LOOPBACK}:{self.hdfs_port}"
        self.configure("core", {"fs.defaultFS": hdfs, "hadoop.tmp.dir": self.directory / "data"})
        listeners = ["namenode.http-", "datanode.", "datanode.ipc.", "datanode.http."]
        self.configure(
            "hdfs",
            {"dfs.replication": 1, "dfs.datanode.hostname": "localhost"}
            | {f"dfs.{name}address": f"{LOOPBACK}:0" for name in listeners},
        )
        for name in "hdfs", "datanode", "static":  # HDFS wants them, and its jar lacks them
            (self.conf / "webapps" / name).mkdir(parents=True, exist_ok=True)
        self.configure_hbase(
            {
                "hbase.cluster.distributed": True,
                "hbase.rootdir": f"{hdfs}/hbase",
                "hbase.balancer.period": 10000,
                "hbase.master.wait.on.regionservers.mintostart": 3,
            }
        )

    def launch(self, heap: str = "1500m") -> None:
        self.start("zookeeper", [*self.java(), HADOOP + "hbase.zookeeper.HQuorumPeer"])
        name_node = HADOOP + "hdfs.server.namenode.NameNode"
        if not (self.directory / "data/dfs").exists():
            self.run("format", name_node, "-format", "-nonInteractive")
        self.start("namenode", [*self.java(), name_node])
        self.start("datanode", [*self.java(), HADOOP + "hdfs.server.datanode.DataNode"])
        self.wait_until("HDFS", lambda: "storage report" in self.log("datanode").read_text())
        self.start("master", [*self.java(), MASTER, "start"])
        for number, port in enumerate(self.region_server_ports, 1):
            server = HADOOP + "hbase.regionserver.HRegionServer"
            arguments = [server, f"-Dhbase.regionserver.port={port}", "start"]
            self.start(f"regionserver-{number}", [*self.java(heap), *arguments])
        self.start_gateways()
        self.wait_for_gateways()
        self.wait_for_region_servers()

    def region_servers(self) -> list[dict[str, object]]:
        status = fetch(self.gateway_ports[0], "/status/cluster")
        return list(json.loads(status)["LiveNodes"]) if status else []

    def wait_for_region_servers(self) -> None:
        self.wait_until("the region servers", lambda: len(self.region_servers()) == 3)

    def presplit(self, table: str, regions: int = 12) -> None:
        splitter = HADOOP + "hbase.util.RegionSplitter"
        self.run("presplit", splitter, table, "UniformSplit", "-c", str(regions), "-f", "d")

    def launch_yarn(self) -> Path:
        """Returns the folder of a `mapred` that submits to YARN.

        YARN's shuffle listens on every address, so call this only in a private network namespace.
        """
        classpath = ",".join(self.classpath)
        scheduler = HADOOP + "yarn.server.resourcemanager.scheduler.fifo.FifoScheduler"
        options = "-Xmx512m -XX:TieredStopAtLevel=1 --add-opens java.base/java.lang=ALL-UNNAMED"
        self.configure(
            "yarn",
            {
                "yarn.application.classpath": classpath,
                "yarn.resourcemanager.hostname": LOOPBACK,
                "yarn.resourcemanager.scheduler.class": scheduler,
                "yarn.nodemanager.hostname": LOOPBACK,
                "yarn.nodemanager.bind-host": LOOPBACK,
                "yarn.nodemanager.aux-services": "mapreduce_shuffle",
                "yarn.nodemanager.resource.memory-mb": 4096,
                "yarn.nodemanager.vmem-check-enabled": False,
                "yarn.nodemanager.disk-health-checker.enable": False,
                "yarn.nodemanager.log-dirs": self.directory / "logs/containers",
            },
        )
        self.configure(
            "mapred",
            {
                "mapreduce.framework.name": "yarn",
                "mapreduce.application.classpath": classpath,
                "mapreduce.map.java.opts": options,
                "mapreduce.reduce.java.opts": options,
                "yarn.app.mapreduce.am.command-opts": options,
                "yarn.app.mapreduce.am.resource.mb": 1024,
            },
        )
        for name in "ResourceManager", "NodeManager":
            self.start(name.lower(), [*self.java(), f"{HADOOP}yarn.server.{name.lower()}.{name}"])
        self.wait_until("YARN", lambda: is_listening(8032))
        return write_hadoop_commands(self)


def write_hadoop_commands(site: Site) -> Path:
    """Writes the parts of Hadoop's launchers that Meander calls, and returns their folder."""
    java = site.java("1g", ["-XX:TieredStopAtLevel=1"])
    for name, subcommand, main in [
        ("mapred", "streaming", "streaming.HadoopStreaming"),
        ("hadoop", "fs", "fs.FsShell"),
    ]:
        usage = f'echo "usage: {name} {subcommand} ..." >&2'
        check = f'[ "$1" = {subcommand} ] || {{ {usage}; exit 2; }}\nshift\n'
        site.write_script(name, [*java, HADOOP + main], check)
    return site.directory / "bin"


def local_hadoop(directory: Path) -> Path:
    """Hadoop's local runner, which needs no daemon. Returns the folder to put on PATH."""
    site = Site(directory)
    site.configure("core", {"hadoop.tmp.dir": site.directory / "data"})
    site.configure(
        "mapred",
        {
            "mapreduce.jobtracker.staging.root.dir": site.directory / "data/staging",
            "mapreduce.local.map.tasks.maximum": 2,
            "mapreduce.local.reduce.tasks.maximum": 2,
            "mapreduce.client.completion.pollinterval": 100,
            "mapreduce.client.progressmonitor.pollinterval": 100,
        },
    )
    return write_hadoop_commands(site)
