"""Small OpenDSS circuits, written for these tests."""

import tomli_w

STREET = """\
Clear
New Circuit.street basekv=69 pu=1.02 bus1=Grid MVAsc3=400 MVAsc1=300
New Transformer.Sub phases=3 buses=[Grid Sub] conns=[delta wye] kvs=[69 12.47] kvas=[4000 4000] xhl=7
New Linecode.three nphases=3 units=km normamps=220 rmatrix=[.42 | .11 .43 | .10 .12 .41]
~ xmatrix=[.66 | .31 .64 | .26 .28 .67] cmatrix=[9 | -2 9 | -1 -2 9]
New Linecode.one nphases=1 units=km normamps=90 rmatrix=[.9] xmatrix=[.85] cmatrix=[7]
New Linecode.triplex nphases=2 units=km normamps=200 rmatrix=[.9 | .37 .9] xmatrix=[.5 | .4 .5]
New Line.Trunk Sub Fork linecode=three length=4 units=km
New Transformer.RegA phases=1 buses=[Fork.1 Boost.1] kvs=[7.2 7.2] kvas=[2000 2000] xhl=.1 %loadloss=.01
New Transformer.RegB like=RegA buses=[Fork.2 Boost.2]
New Transformer.RegC like=RegA buses=[Fork.3 Boost.3]
New RegControl.A transformer=RegA winding=2 vreg=122 band=2 ptratio=60 ctprim=100 r=2 x=3
New RegControl.B like=A transformer=RegB
New RegControl.C like=A transformer=RegC
New Line.Far Boost Mill linecode=three length=3 units=mi
New Line.Lane Mill.2 Lane.2 linecode=one length=2500 units=m
New Capacitor.Bank Mill kvar=450 kv=12.47
New CapControl.Bank capacitor=Bank element=Line.Far type=current ctratio=1 onsetting=55 offsetting=40
New Transformer.Pole phases=1 windings=3 buses=[Lane.2 Pole.1.0 Pole.0.2] kvs=[7.2 .12 .12] kvas=[50 50 50]
~ %rs=[.6 1.2 1.2] xhl=2 xht=2 xlt=1.4 %noloadloss=.2 %imag=.5
New Line.Drop Pole.1.2 House.1.2 linecode=triplex length=30 units=m
New Transformer.Shop phases=3 buses=[Mill Shop] conns=[delta delta] kvs=[12.47 .48] kvas=[300 300] xhl=4
New Load.Lights phases=1 bus1=House.1 kv=.12 kw=6 pf=.95
New Load.Oven phases=1 bus1=House.1.2 kv=.24 kw=9 pf=1
New Load.Shop phases=3 bus1=Shop conn=delta kv=.48 kw=120 pf=.9
New Load.Mill phases=3 bus1=Mill kv=12.47 kw=1200 pf=.92
New Load.Farm phases=1 bus1=Lane.2 kv=7.2 kw=180 pf=.9
New Load.Sign phases=1 bus1=Boost.1 kv=7.2 kw=15 pf=1 status=fixed
New Load.Pump phases=1 bus1=Fork.3.1 conn=delta kv=12.47 kw=250 pf=.85
"""

BASES = "Set VoltageBases=[69 12.47 .48 .208]\nCalcVoltageBases\n"

VARIANTS = {
    "load models": "".join(
        f"New Load.M{model}{number} phases=1 bus1=Mill.{1 + model % 3} kv={kv} kw=25 kvar=12 model={model} "
        "cvrwatts=.7 cvrvars=2.5 zipv=[.3 .3 .4 .6 -.2 .6 .2]\n"
        for model in range(1, 9)
        for number, kv in enumerate((7.2, 6.0, 8.6, 16.0))  # within its band, above, below and far below
        if model not in (6, 7) or kv < 16
    ),
    "solar and a store": """\
New PVSystem.Roof phases=2 bus1=House.1.2 kv=.208 pmpp=12 kva=10 irradiance=.95
New PVSystem.Field phases=3 bus1=Mill kv=12.47 pmpp=900 kva=1000 irradiance=.8 pf=-.97
New Generator.Engine phases=3 bus1=Shop conn=delta kv=.48 kw=60 pf=.9
New Generator.High phases=1 bus1=Lane.2 kv=6 kw=30 pf=.9
New Storage.Pack phases=3 bus1=Fork kv=12.47 kwrated=200 kva=220 kwhrated=800 state=discharging
""",
    "a loop and a neutral": """\
New Line.Tie Fork Back linecode=three length=2 units=km
New Line.Ring Sub Back linecode=three length=5 units=km
New Load.Back phases=3 bus1=Back kv=12.47 kw=500 pf=.9
New Transformer.Yard phases=3 buses=[Back Yard.1.2.3.4] conns=[delta wye] kvs=[12.47 .48] kvas=[150 150]
New Reactor.Earth phases=1 bus1=Yard.4 r=.02 x=0
New Load.Yard phases=1 bus1=Yard.1.4 kv=.277 kw=20 pf=.95
""",
    "an open delta": """\
New Transformer.Open1 phases=1 buses=[Shop.1.2 Up.1.2] conns=[delta delta] kvs=[.48 .48] kvas=[200 200] xhl=1
New Transformer.Open2 like=Open1 buses=[Shop.3.2 Up.3.2]
New RegControl.Open1 transformer=Open1 winding=2 vreg=123 band=2 ptratio=4
New RegControl.Open2 like=Open1 transformer=Open2
New Line.Jumper Shop.2 Up.2 phases=1 r0=1e-3 r1=1e-3 x0=0 x1=0 c0=0 c1=0
New Line.Hall Up Hall linecode=three length=40 units=m
New Load.Hall phases=1 bus1=Hall.3.1 conn=delta kv=.48 kw=20 pf=.9 model=4
""",
    "dead parts": """\
New Line.Spare Mill Cut linecode=three length=1 units=km
New Load.Cut phases=3 bus1=Cut kv=12.47 kw=70 pf=.9
Open Line.Spare 1
New Line.Isle Isle1.1 Isle2.1 linecode=one length=1 units=km
New Load.Isle phases=1 bus1=Isle2.1 kv=7.2 kw=30 pf=.9
New Load.Astray phases=1 bus1=Lane.3 kv=7.2 kw=10 pf=.9
New Line.Off Fork Nowhere linecode=three enabled=no
""",
}

POINTS = {"Home": "House", "Half": "pole.2", "Depot": "Mill", "Pair": "Fork.1.3", "Shop": "Shop"}


def write_street(folder, more="", points=POINTS, time=None, script=STREET, bases=BASES, **keys):
    """Returns the path of its feeders.toml."""
    (folder / "Master.dss").write_text(script + more + bases, encoding="utf-8")
    document = {
        "feeders": [{"name": "Street", "network": "Master.dss", "supply": "Substation", **keys}],
        "points": [{"name": name, "bus": bus} for name, bus in points.items()],
    }
    (folder / "feeders.toml").write_text(tomli_w.dumps(document | ({"time": time} if time else {})), "utf-8")
    return folder / "feeders.toml"


SHAPES = """\
New Loadshape.Day npts=4 interval=6 mult=(file=Day.CSV) qmult=[.2 .2 1 1]
New Loadshape.Year npts=2 interval=24 mult=[.5 .25]
New Loadshape.Metered npts=2 interval=12 mult=[100 40] useactual=yes
New Loadshape.Sun npts=4 minterval=360 mult=[0 .5 1 0]
New PVSystem.Field phases=3 bus1=Mill kv=12.47 pmpp=500 kva=500 daily=Sun %cutin=0 %cutout=0
Edit Load.Mill daily=Day yearly=Year
Edit Load.Farm daily=Metered kw=180 pf=1
Edit Load.Pump daily=Day status=fixed
"""

IN_DELTA = ("shop", "up", "hall")

TIME = {"periods": 3}

SCALES = [1.0, 0.3, 0.7]
