"""Until the compiler is done, the same source protects as plain Python."""

import json
import math
import os
import random
import subprocess
import sys
from dataclasses import replace

import numba
import pytest

from monitor.protection.element import ThermalElement
from monitor.protection.readings import read
from monitor.protection.settings import TripPolicy
from monitor.protection.snapshot import restore, take_snapshot
from monitor.protection.types import OVER_RANGE, Sample, Supervision
from monitor.protection.warm_up import warm_up_kernel
from monitor.site.loading import load_site
from tests.rigs.support import ROOT

CABLE = '[[cable]]\nname = "a"\ntype = "G-GC 2/0 round"\nambient = "20 degC"\n'


def a_rough_time(site_file, seed=1, spells=16):
    """Each spell's temperatures and events. It has all that a link can deliver."""
    dice, live = random.Random(seed), Supervision(5.0, held_s=20.0)
    protected = load_site(site_file).protected_cables["a"]
    protected = replace(protected, current=live, ambient=live, breaker=live, trip=TripPolicy())
    element, now_s, story = ThermalElement(protected, start="unknown"), 0.0, []
    for _ in range(spells):
        current_a = dice.choice([0.0, 150.0, 200.0, 400.0, 1500.0, 2e5, OVER_RANGE, math.nan])
        events = []
        for _ in range(4):
            now_s += dice.choice([0.0, 1.0, 1.0, 1.0, 1.0, 15.0, 900.0])
            phases = (current_a, current_a, dice.choice([current_a, current_a, 0.0, None]))
            other = dice.choice(
                [
                    {"ambient_c": dice.choice([-80.0, 20.0, 21.0, 300.0])},
                    {"breaker": dice.choice([0.0, 1.0])},
                    {"held": "current"},
                ]
            )
            events += element.take_sample(now_s, Sample("a", phases, age_s=dice.choice([None, None, 0.5])))
            events += element.take_sample(now_s, Sample("a", **other))
        if dice.random() < 0.15:
            before, element = element, ThermalElement(protected, now_s)
            restore(element, take_snapshot(before), readings_hold=False)
        reading = read(element, forecasts=dice.random() < 0.1)
        numbers = [each or 0.0 for each in (reading.conductor_c, reading.floor_c, reading.time_to_trip_s)]
        story.append([numbers, [*reading.doubts, *(f"{each.alarm} {each.active}" for each in events)]])
    return story


def test_it_decides_as_the_machine_code_does(tmp_path):
    (site_file := tmp_path / "site.toml").write_text(CABLE)
    compiled = a_rough_time(site_file)
    script = f"import json, sys, {__name__} as test; print(json.dumps(test.a_rough_time(sys.argv[1])))"
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = json.loads(
        subprocess.check_output([sys.executable, "-W", "error", "-c", script, site_file], cwd=ROOT, env=env)
    )
    assert {"trip-output True", "data-loss True", "over-range True"} <= {
        word for _, words in compiled for word in words
    }
    for (numbers, words), (plain_numbers, plain_words) in zip(compiled, plain, strict=True):
        assert (plain_numbers, plain_words) == (pytest.approx(numbers, rel=1e-4), words)


def test_the_warm_up_leaves_nothing_for_a_sample_to_compile():
    script = f"import {__name__} as test; print(*test.not_warmed_up())"
    warm_up_kernel(sensors=True)
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split() == []


def not_warmed_up():
    warm_up_kernel(sensors=True)
    modules = [module for name, module in sys.modules.items() if name.startswith("monitor.")]
    found = {
        each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, numba.core.dispatcher.Dispatcher)
    }
    assert found
    return [each.__name__ for each in found if not each.signatures]
