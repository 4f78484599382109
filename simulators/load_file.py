"""Write a profile as a plain load file."""

from typing import TextIO

from simulators.profiles import Profile


def write_load_file(file: TextIO, profile: Profile, duration_s: float, interval_s: float) -> None:
    """Each row is the RMS over its interval, as a logger records it, so coarse rows keep a motor start's heat."""
    file.write("time_s,ia,ib,ic\n")
    parts = max(1, round(interval_s))
    for row in range(int(duration_s / interval_s + 1e-9) + 1):
        within = [profile.currents_a((row + part / parts) * interval_s) for part in range(parts)]
        a, b, c = ((sum(each**2 for each in phase) / parts) ** 0.5 for phase in zip(*within, strict=True))
        file.write(f"{row * interval_s:.12g},{a:.1f},{b:.1f},{c:.1f}\n")
