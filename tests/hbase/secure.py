"""A standalone HBase in a Kerberos realm of its own, whose gateway wants TLS and SPNEGO."""

import os
import subprocess
from pathlib import Path

from runtime import LOOPBACK, free_ports, is_listening, read_settings
from sites import GATEWAY, MASTER, Standalone

REALM = "MEANDER.TEST"
KERBEROS = """\
[libdefaults]
default_realm = {realm}
dns_lookup_kdc = false
dns_lookup_realm = false
dns_canonicalize_hostname = false
qualify_shortname = ""
rdns = false
udp_preference_limit = 1
[realms]
{realm} = {{
  kdc = {kdc}
  kdc_listen = {kdc}
  kdc_tcp_listen = {kdc}
  database_name = {directory}/principals
  key_stash_file = {directory}/stash
}}
"""


class SecureStandalone(Standalone):
    """A client needs `variables`, a ticket from log_in(), and `certificate` as its authority."""

    def __init__(self, directory: Path) -> None:
        super().__init__(directory)
        self.address = f"hbases://localhost:{self.gateway_ports[0]}"
        self.keytab = self.directory / "keytab"
        self.certificate = self.directory / "certificate.pem"
        self.variables = {
            "KRB5_CONFIG": str(self.conf / "krb5.conf"),
            "KRB5_KDC_PROFILE": str(self.conf / "krb5.conf"),
            "KRB5CCNAME": str(self.directory / "tickets"),
        }
        service, web = f"hbase/localhost@{REALM}", f"HTTP/localhost@{REALM}"
        settings = read_settings(self.conf / "hbase-site.xml") | {
            "hbase.security.authentication": "kerberos",
            "hbase.rest.authentication.type": "kerberos",
            "hbase.rest.authentication.kerberos.principal": web,
            "hbase.rest.authentication.kerberos.keytab": self.keytab,
            "hbase.rest.ssl.enabled": True,
            "hbase.rest.ssl.keystore.store": self.directory / "keystore",
            "hbase.rest.ssl.keystore.password": "throwaway",
        }
        for role in "master", "regionserver", "rest":
            settings[f"hbase.{role}.kerberos.principal"] = service
            settings[f"hbase.{role}.keytab.file"] = self.keytab
        self.configure("hbase", settings)
        proxy_user = {f"hadoop.proxyuser.hbase.{what}": "*" for what in ("hosts", "users")}
        self.configure("core", {"hadoop.security.authentication": "kerberos"} | proxy_user)

    def call(self, command: str, *more: str) -> None:
        variables = os.environ | self.variables | {"PATH": os.environ["PATH"] + ":/usr/sbin"}
        arguments = [*command.split(), *more]
        subprocess.run(arguments, env=variables, cwd=self.directory, check=True)

    def start_realm(self) -> None:
        (port,) = free_ports(1)
        text = KERBEROS.format(realm=REALM, kdc=f"{LOOPBACK}:{port}", directory=self.directory)
        (self.conf / "krb5.conf").write_text(text)
        self.call("kdb5_util create -s -P throwaway")
        for principal in "hbase/localhost", "HTTP/localhost", "maps":
            self.call("kadmin.local -p admin addprinc -randkey", principal)
            self.call("kadmin.local -p admin ktadd -q -k", str(self.keytab), principal)
        variables = [f"{name}={value}" for name, value in self.variables.items()]
        self.start("kdc", ["env", *variables, "/usr/sbin/krb5kdc", "-n"])
        self.wait_until("the KDC", lambda: is_listening(port))

    def make_certificate(self) -> None:
        store = "-alias gateway -keystore keystore -storepass throwaway"
        self.call(
            f"keytool -genkeypair {store} -keyalg EC -dname CN=localhost -ext san=dns:localhost"
        )
        self.call(f"keytool -exportcert {store} -rfc -file", str(self.certificate))

    def launch(self, heap: str = "1g") -> None:
        self.start_realm()
        self.make_certificate()
        java = self.java(heap, [f"-Djava.security.krb5.conf={self.conf / 'krb5.conf'}"])
        port = self.gateway_ports[0]
        self.start("hbase", [*java, MASTER, "start"])
        self.start("gateway", [*java, GATEWAY, "start", "-p", str(port)])
        self.wait_until(
            "HBase", lambda: "completed initialization" in self.log("hbase").read_text()
        )
        self.wait_until("the gateway", lambda: is_listening(port))

    def log_in(self) -> None:
        self.call("kinit -k -t", str(self.keytab), "maps")
