"""The calculation sheet of an assembled circuit. Its single figures are those of the hottest core."""

from collections.abc import Iterator

import numpy as np

from monitor.rating import parallel
from monitor.rating.circuit import soil
from monitor.rating.circuit.assembly import Assembly, Core
from monitor.rating.circuit.rated import InGround, Rated, soil_rise
from monitor.rating.circuit.solver import Steady
from monitor.rating.result import Line

LOSSES, RESISTANCES = "IEC 60287-1-1", "IEC 60287-2-1"
K_M_PER_W = "K*m/W"
GROUND_FIELD = "2-D field solution of the ground"


def sheet_of(assembly: Assembly, rated: Rated) -> tuple[Line, ...]:
    steady = rated.steady
    hottest = max(assembly.cores, key=lambda core: round(steady.temperatures_c[core.conductor], 5))
    return (
        *_losses(assembly, steady, hottest),
        *_resistances(assembly, rated, hottest),
        *_temperatures(assembly, steady, hottest),
    )


def _losses(assembly: Assembly, steady: Steady, core: Core) -> Iterator[Line]:
    losses, where, cores = assembly.losses, assembly.cable.installation, assembly.interior.cores
    conductor, conductor_c = assembly.cable.construction.conductor, steady.temperatures_c[core.conductor]
    dc_ohm_per_m, ac_ohm_per_m = (
        conductor.dc_resistance_ohm_per_m(conductor_c),
        losses.conductor_ohm_per_m(conductor_c),
    )
    skin, proximity = losses.skin_and_proximity(conductor_c)
    origin = "from area" if conductor.resistance_ohm_per_m is None else "stated"
    yield Line(
        "dc_resistance_ohm_per_m",
        "R', DC resistance, hot",
        dc_ohm_per_m,
        "ohm/m",
        f"{origin}; {LOSSES}, 2.1.1",
    )
    yield Line("ys", "ys, skin effect", skin, "", f"{LOSSES}, 2.1.2")
    yield Line("yp", "yp, proximity effect", proximity, "", f"{LOSSES}, 2.1.4")
    in_steel = f"; ys and yp x {losses.magnetic_factor} in steel" if losses.magnetic_factor > 1 else ""
    yield Line(
        "ac_resistance_ohm_per_m", "R, AC resistance", ac_ohm_per_m, "ohm/m", f"{LOSSES}, 2.1{in_steel}"
    )
    if assembly.interior.lay_factor > 1:
        yield Line("lay_factor", "Lay factor of the cores", assembly.interior.lay_factor, "", "TB 880")
    capacitance_f_per_m, dielectric_w_per_m = losses.capacitance_and_dielectric_loss()
    screens_c = list(steady.temperatures_c[core.screens])
    if core.screens:
        sheath_ohm_per_m, reactance_ohm_per_m = losses.screen_ohm_per_m(screens_c), losses.reactance_ohm_per_m
        circulating, eddy = np.sum(losses.screen_losses(core.cable, screens_c), axis=0) / ac_ohm_per_m
        clause = {"both-ends": "2.3.1 to 2.3.3", "single-point": "2.3.6.1", "cross-bonded": "2.3.6.2"}[
            where.bonding
        ]
        source = f"{LOSSES}, {clause}" if losses.impedance is None else "impedance matrix"
        yield Line("capacitance_f_per_m", "C, capacitance", capacitance_f_per_m, "F/m", f"{LOSSES}, 2.2")
        yield Line(
            "sheath_resistance_ohm_per_m",
            "Rs, sheath resistance, hot",
            sheath_ohm_per_m,
            "ohm/m",
            f"{LOSSES}, 2.3",
        )
        yield Line(
            "sheath_reactance_ohm_per_m",
            "X, sheath reactance",
            reactance_ohm_per_m,
            "ohm/m",
            f"{LOSSES}, 2.3.1",
        )
        yield Line("lambda1_circulating", "lambda1', circulating currents", circulating, "", source)
        yield Line("lambda1_eddy", "lambda1'', eddy currents", eddy, "", f"{LOSSES}, 2.3.5, 2.3.6.1")

    heat_w_per_m = steady.joule_w_per_m
    is_armour = np.array(
        [shell.layer.role == "armour" for shell in assembly.interior.common_metals], dtype=bool
    )
    common_w_per_m = heat_w_per_m[core.common_metals] / cores
    conductor_w_per_m, armour_w_per_m = heat_w_per_m[core.conductor], common_w_per_m[is_armour].sum()
    sheath_w_per_m = heat_w_per_m[core.screens].sum() + common_w_per_m[~is_armour].sum()
    yield Line(
        "lambda1",
        "lambda1, sheath over conductor loss",
        sheath_w_per_m / conductor_w_per_m,
        "",
        f"{LOSSES}, 2.3",
    )
    yield Line(
        "lambda2",
        "lambda2, armour over conductor loss",
        armour_w_per_m / conductor_w_per_m,
        "",
        f"{LOSSES}, 2.4",
    )
    yield Line("conductor_loss_w_per_m", "Wc, conductor loss, per core", conductor_w_per_m, "W/m", "I^2 R")
    yield Line(
        "dielectric_loss_w_per_m",
        "Wd, dielectric loss, per core",
        dielectric_w_per_m,
        "W/m",
        f"{LOSSES}, 2.2",
    )
    yield Line("sheath_loss_w_per_m", "Sheath loss, per core", sheath_w_per_m, "W/m", "lambda1 Wc")
    yield Line("armour_loss_w_per_m", "Armour loss, per core", armour_w_per_m, "W/m", "lambda2 Wc")
    if core.duct is not None and heat_w_per_m[core.duct]:
        yield Line(
            "duct_loss_w_per_m", "Loss in the steel duct", heat_w_per_m[core.duct], "W/m", f"{LOSSES}, 2.4.3"
        )
    total_w_per_m = heat_w_per_m.sum() + dielectric_w_per_m * len(assembly.cores)
    yield Line("loss_w_per_m", "Loss of the whole circuit", total_w_per_m, "W/m", "sum over all cables")


def _resistances(assembly: Assembly, rated: Rated, core: Core) -> Iterator[Line]:
    interior, circuit, steady = assembly.interior, assembly.circuit, rated.steady
    yield Line("t1_k_m_per_w", "T1, conductor to sheath", interior.t1, K_M_PER_W, interior.t1_source)
    around_k_m_per_w, source = interior.uneven_sheaths_k_m_per_w, interior.t2_source
    yield Line("t2_k_m_per_w", "T2, sheath to armour", interior.t2 - around_k_m_per_w, K_M_PER_W, source)
    if around_k_m_per_w:
        label = "T2', around the sheaths; adds to T2"
        yield Line("t2_around_sheaths_k_m_per_w", label, around_k_m_per_w, K_M_PER_W, source)
    if interior.sl_t2_k_m_per_w:
        by_field_k_m_per_w = interior.t2 + interior.sl_t2_k_m_per_w[1] - interior.sl_t2_k_m_per_w[0]
        yield Line(
            "t2_field_k_m_per_w",
            "T2 + T2' for comparison",
            by_field_k_m_per_w,
            K_M_PER_W,
            "2-D field solution",
        )
    yield Line("t3_k_m_per_w", "T3, outer covering", interior.t3, K_M_PER_W, interior.t3_source)

    # A shared duct carries three cables' heat; the standard's T4 is for the heat of one.
    per_cable = assembly.layout.cables_per_body
    links_k_m_per_w = circuit.resistances_k_m_per_w(steady.temperatures_c) * per_cable
    in_duct_k_m_per_w = 0.0
    if core.duct is not None:
        in_duct_k_m_per_w = links_k_m_per_w[core.surface] + links_k_m_per_w[core.duct]
        yield Line(
            "t4_gap_k_m_per_w",
            "T4', cable to duct",
            links_k_m_per_w[core.surface],
            K_M_PER_W,
            assembly.gap_source,
        )
        yield Line(
            "t4_duct_k_m_per_w",
            "T4'', duct wall",
            links_k_m_per_w[core.duct],
            K_M_PER_W,
            f"{RESISTANCES}, 4.2.7",
        )
    if air := assembly.air:
        outer_k_m_per_w, source = links_k_m_per_w[core.body], air.source
        if air.film:
            yield Line(
                "h_w_per_m2_k1_25", f"h, {air.arrangement}", air.h_w_per_m2_k1_25, "W/(m^2*K^1.25)", source
            )
        if air.sun_w_per_m:
            yield Line("sun_w_per_m", "Sunlight absorbed", air.sun_w_per_m, "W/m", f"{LOSSES}, 1.4.4")
    else:
        assert rated.in_ground is not None
        in_ground, place = rated.in_ground, circuit.buried.index(core.body)
        mean_over_peak = soil.loss_factor(assembly.cable.installation.load_factor)
        moist = soil_rise(in_ground.ground.moist, in_ground.heats, in_ground.own, mean_over_peak)
        flows_w_per_m = steady.flow_w_per_m[circuit.buried]
        outer_k_m_per_w = per_cable * moist.load_k_m_per_w[place] @ flows_w_per_m / flows_w_per_m[place]
        source = assembly.soil.source if assembly.soil else GROUND_FIELD
        yield from _ground(assembly, in_ground, place)
    if core.duct is not None:
        yield Line("t4_outside_k_m_per_w", "T4''', outside the duct", outer_k_m_per_w, K_M_PER_W, source)
    yield Line("t4_k_m_per_w", "T4, surroundings", in_duct_k_m_per_w + outer_k_m_per_w, K_M_PER_W, source)


def _ground(assembly: Assembly, rated: InGround, place: int) -> Iterator[Line]:
    where, by_formulae = assembly.cable.installation, assembly.soil
    if where.bank and by_formulae:
        radius_m = soil.bank_radius_m(where.bank)
        yield Line("bank_radius_m", "Equivalent radius of the bank", radius_m, "m", by_formulae.source)
    if where.load_factor < 1:
        yield Line(
            "loss_factor", "LF, loss factor", soil.loss_factor(where.load_factor), "", "0.3 lf + 0.7 lf^2"
        )
        if by_formulae:
            diameter_m = soil.fictitious_diameter_m(where)
            yield Line(
                "fictitious_diameter_m", "Dx, fictitious diameter", diameter_m, "m", "Neher-McGrath eq. 45"
            )
    if np.isfinite(rated.plan.critical_rise_k):
        source, native = f"{LOSSES}, 1.4.2" if by_formulae else GROUND_FIELD, rated.plan.soil
        label = f"v, dry over moist soil ({'it dries' if rated.response.dry.any() else 'it stays moist'})"
        yield Line("dry_over_moist", label, native.dry_k_m_per_w / native.k_m_per_w, "", source)
        added_k = (rated.response.at_bodies - rated.ground.moist.at_bodies)[rated.own[place]] @ rated.heats
        yield Line("drying_rise_k", "Rise from dry ground, beyond T4", added_k, "K", source)


def _temperatures(assembly: Assembly, steady: Steady, hottest: Core) -> Iterator[Line]:
    temperatures_c, source = steady.temperatures_c, f"{LOSSES}, 1.4.1"
    if assembly.trough is not None:
        rise_k = temperatures_c[assembly.trough] - assembly.cable.ambient_c
        yield Line(
            "trough_air_rise_k", "Rise of the air in the trough", rise_k, "K", f"{RESISTANCES}, 4.2.6.2"
        )
    for phase in sorted({core.phase for core in assembly.cores if core.phase is not None}):
        phase_c = max(temperatures_c[core.conductor] for core in assembly.cores if core.phase == phase)
        yield Line(
            f"conductor_{'abcn'[phase]}_c",
            ("Conductor, phase A", "Conductor, phase B", "Conductor, phase C", "Fourth core")[phase],
            phase_c,
            "degC",
            source,
        )
    if hottest.screens:
        yield Line("sheath_c", "Sheath", temperatures_c[hottest.screens[0]], "degC", source)
    if hottest.common_metals:
        yield Line(
            "armour_c", "Armour or common sheath", temperatures_c[hottest.common_metals[-1]], "degC", source
        )
    yield Line("surface_c", "Cable surface", temperatures_c[hottest.surface], "degC", source)


def sharing(assembly: Assembly, current_a: float) -> tuple[tuple[Line, ...], tuple[str, ...]]:
    """Lines and warnings on how parallel cables share `current_a`."""
    losses, phases = assembly.losses, assembly.layout.phases
    if assembly.cable.installation.parallel == 1:
        return (), ()
    if losses.impedance is None:
        each_a = current_a / assembly.cable.installation.parallel
        return (Line("cable_current_a", "Current in each cable", each_a, "A", "equal lengths assumed"),), ()
    lines = [
        Line(
            f"cable_{number}_current_a",
            f"Cable {number}, phase {'ABC'[phase]}",
            each_a,
            "A",
            "thesis eq. 8.12",
        )
        for number, (phase, each_a) in enumerate(
            zip(phases, np.abs(losses.currents) * current_a, strict=True), 1
        )
    ]
    here, (order, best) = parallel.balance(losses.currents), parallel.best_order(losses.impedance)
    if here.peak_index <= best.peak_index + 1e-9:
        order, best = phases, here
    lines += [
        Line("loss_index", "Losses over those of equal sharing", here.loss_index, "", "thesis eq. 8.13"),
        Line("peak_index", "Largest current over an equal share", here.peak_index, "", "thesis eq. 8.13"),
        Line("best_phase_order", "Best phase order", parallel.spelt(order), "", "search, thesis 8.3"),
        Line("best_loss_index", "Its loss index", best.loss_index, "", "thesis eq. 8.13"),
        Line("best_peak_index", "Its peak index", best.peak_index, "", "thesis eq. 8.13"),
    ]
    if here.peak_index < 1.02 * best.peak_index:
        return tuple(lines), ()
    warning = (
        f"One cable takes {here.peak_index - 1:.0%} more than its share. In the order "
        f"{parallel.spelt(order)} it would be {best.peak_index - 1:.0%}."
    )
    return tuple(lines), (warning,)
