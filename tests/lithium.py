"""LiFePO4 banks. Tests and benchmarks share these."""

from plant_file.battery_cautions import least_capacitor_f
from plant_file.tables import PlantFile


def bank(cells, power_w=800, capacity_ah=150, emf_pu=1.9, la_s=0.002, **battery):
    """With the capacitor that the parts list gives."""
    volts = 3.5 * cells
    ra_ohm = (emf_pu - 1) * volts**2 / power_w
    generator = {"emf_v": emf_pu * volts, "ra_ohm": ra_ohm, "la_h": la_s * ra_ohm}
    tables = {
        "rating": {"power_w": power_w},
        "generator": {"model": "dc", "capacitor_f": 0.1} | generator,
        "battery": {"type": "LiFePO4", "cells": cells, "capacity_ah": capacity_ah} | battery,
        "ballast": {"fine_w": 1.5 * power_w},
    }
    tables["generator"]["capacitor_f"] = least_capacitor_f(PlantFile(**tables))
    return PlantFile(**tables)
