"""The AC power flow of a mix's feeder, from its admittance matrix. It imports nothing of Gridlane's."""

import numpy as np

SOURCE_PU = 1.02
BRANCHES = ("transformer 1", "line 2", "line 3", "line 4")
"""As results name them."""


def ac_flow(feeder, charging_mw):
    """Each bus's voltage in pu, each branch's current in MVA and the import in MW, all by period.

    `charging_mw` is by the name of a point.
    """
    case, keys = feeder["case"], feeder["keys"]
    taken = np.outer(np.multiply(case["load_mw"], 1 + 0.3j), keys["load_scale"])
    taken[case["solar"]["bus"] - 1] -= case["solar"]["mw"] * np.array(keys.get("generation_scale", 0))
    for point in feeder["points"]:
        taken[point["bus"] - 1] += charging_mw.get(point["name"], 0)
    ends = np.zeros((len(case["lines"]), len(taken)))
    for row, line in enumerate(case["lines"]):
        ends[row, [line["from"] - 1, line["to"] - 1]] = 1, -1
    series = np.diag([case["base_mva"] / complex(line["r"], line["x"]) for line in case["lines"]]) @ ends
    admittance, voltage = ends.T @ series, np.full(taken.shape, SOURCE_PU, dtype=complex)
    for _ in range(200):
        voltage[1:] = SOURCE_PU - np.linalg.solve(admittance[1:, 1:], np.conj(taken / voltage)[1:])
    return np.abs(voltage), np.abs(series @ voltage), SOURCE_PU * (admittance @ voltage)[0].real
