"""Cablewatch for notebooks: load a site, rate a cable, run arrays of current through it.

What `__all__` names is the whole public Python interface. The package `monitor` may change with any release.
"""

from cablewatch._api import Event, Rating, Result, Site, load_site
from monitor.cables.errors import InputError

__all__ = ["Event", "InputError", "Rating", "Result", "Site", "load_site"]
