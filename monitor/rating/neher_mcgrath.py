"""Method `neher-mcgrath`: buried cables and conduits under a daily load cycle.

It is IEC 60287's circuit, which descends from it, with mutual heating always by Kennelly's images and with the
loss factor on the soil beyond the fictitious diameter. Skin effect is IEC's: the worksheet's is wrong.
"""

from dataclasses import replace

from monitor.cables.cable import Cable
from monitor.rating.circuit.rated import at_rating
from monitor.rating.iec_60287 import rating_of
from monitor.rating.result import Rating


def rate(cable: Cable) -> Rating:
    """The peak of the cycle (equation 9)."""
    rating = rating_of(cable, at_rating(cable, cyclic=True))
    if all(each.installation.load_factor == 1 for each in (cable, *cable.beside)):
        return rating
    return replace(rating, flat_load_a=at_rating(cable).steady.current_a)
