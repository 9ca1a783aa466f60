"""A private network of namespaces, whose nodes can be cut off. It needs root, and touches no other
network."""

import os
import subprocess
import sys
from contextlib import contextmanager

from tests.support.servers import wait_until

SERVICES = "10.0.0.1"


def run(command):
    subprocess.run(command.split(), check=True)


def enter_a_private_network():
    """Start this program again in a namespace that has only loopback, and the address of the services."""
    if os.environ.get("PRIVATE_NETWORK") != str(os.getpid()):
        if os.geteuid():
            sys.exit("making network namespaces needs root")
        os.environ["PRIVATE_NETWORK"] = str(os.getpid())
        os.execvp("unshare", ["unshare", "--net", *sys.orig_argv])
    run("ip link set lo up")
    run(f"ip address add {SERVICES}/32 dev lo")


class Node:
    """A command runs on it if it starts with `prefix`. The node lasts as long as this program."""

    def __init__(self, number):
        self.address, self.holder = (
            f"10.0.{number}.2",
            subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE),
        )
        pid, inside = self.holder.pid, f"nsenter --net --target {self.holder.pid}"
        self.prefix = inside.split()
        wait_until(lambda: os.readlink(f"/proc/{pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        run(f"ip link add node{number} up type veth peer name uplink netns {pid}")
        run(f"ip address add 10.0.{number}.1/24 dev node{number}")
        run(f"{inside} ip address add {self.address}/24 dev uplink")
        run(f"{inside} ip link set uplink up")
        run(f"{inside} ip route add default via 10.0.{number}.1")
        self._inside, self._gateway = inside, f"10.0.{number}.1"

    @contextmanager
    def cut_off(self):
        """Each side sends to a hardware address that nobody has, so packets vanish with no error."""
        sides = (
            ("", f"{self.address} dev node{self.address.split('.')[2]}"),
            (self._inside, f"{self._gateway} dev uplink"),
        )
        for prefix, neighbour in sides:
            run(f"{prefix} ip neighbour replace {neighbour} lladdr 02:00:00:00:00:99 nud permanent")
        yield
        for prefix, neighbour in sides:
            run(f"{prefix} ip neighbour delete {neighbour}")
