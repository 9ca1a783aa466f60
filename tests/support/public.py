"""The public names of the library and the client."""

import maxtoll
from maxtoll_api import Client

MEMBERS = {
    maxtoll.Network: ("from_arcs", "arcs"),
    maxtoll.Instance: ("per_commodity",),
    maxtoll.Result: ("to_json", "to_networkx", "to_svg"),
    Client: tuple(name for name in vars(Client) if name[0] != "_"),
}


def public_names():
    """Each function and class by the name that it is known by, and after a class its methods."""
    found = {f"maxtoll.{name}": getattr(maxtoll, name) for name in maxtoll.__all__}
    found |= {f"generators.{name}": getattr(maxtoll.generators, name) for name in maxtoll.generators.__all__}
    for name, value in {**found, "Client": Client}.items():
        yield name, value
        for member in MEMBERS.get(value, ()):
            yield f"{value.__name__}.{member}", getattr(value, member)
