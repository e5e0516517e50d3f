"""Run after the manual's recipe, where pandapower is installed: export grids, and solve them."""

import json
from pathlib import Path

import pandapower as pp
import pandapower.networks


def feeder():
    """With gaps in its bus indices, a closed switch, a transformer, a binding line and a dead bus."""
    net = pp.create_empty_network()
    for index, kv in ((7, 110), (3, 20), (12, 20), (40, 20), (5, 20)):
        pp.create_bus(net, kv, index=index)
    pp.create_bus(net, 20, index=1, in_service=False)
    pp.create_ext_grid(net, 7, min_p_mw=0, max_p_mw=100)
    pp.create_transformer(net, 7, 3, "40 MVA 110/20 kV", max_loading_percent=100)
    pp.create_switch(net, 3, 12, "b")
    for start, end in ((12, 40), (40, 5), (12, 5)):
        pp.create_line(net, start, end, 2, "NA2XS2Y 1x185 RM/25 12/20 kV", max_loading_percent=60)
    pp.create_load(net, 5, 16)
    pp.create_sgen(net, 40, 1)
    pp.create_gen(net, 5, 0, min_p_mw=0, max_p_mw=20, controllable=True)
    pp.create_poly_cost(net, 0, "ext_grid", cp1_eur_per_mw=20)
    pp.create_poly_cost(net, 0, "gen", cp1_eur_per_mw=60, cp2_eur_per_mw2=0.5)
    return net


def answers(from_pandapower):
    found = {}
    for name, net in (("feeder", feeder()), ("case30", pandapower.networks.case30())):
        numbers = from_pandapower(net, f"{name}.m")
        pp.rundcopp(net)
        found[name] = net.res_cost, {number: net.res_bus.lam_p[bus] for bus, number in numbers.items()}
    Path("answers.json").write_text(json.dumps(found))
