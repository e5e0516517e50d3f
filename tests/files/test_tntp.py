"""TNTP networks, trips and coordinates."""

import pytest

from gridlane_itso.assignment.reach import unreachable
from gridlane_itso.files import load_roads
from tests.files.samples import NET, TRIPS, changed, ends_of, refusal, tntp, trips_of, warnings, write
from tests.support import gridlane_json

FIRST = "\t1\t3\t1000\t5\t6\t0.15\t4\t0\t50\t1\t;"
NO_HEADER = "".join(line for line in NET.splitlines(keepends=True) if not line.startswith("~"))


def flows(folder):
    return [link["flow"] for link in gridlane_json("assign", folder / "roads.toml")["links"]]


@pytest.mark.parametrize(
    "net",
    [
        NET,
        NO_HEADER,
        NET.replace("\t;", ""),
        NET.replace("\t;", ";"),
        NET.replace("\t", "  "),
        NET.replace("\t", "\t\t"),
        NET.replace("~\t", ""),
        changed(NET, "LINKS> 3", "LINKS> 3 links in all", FIRST, FIRST + " ~ a bridge\n~ 9 9 9"),
        "~ from to length capacity fftt power b\n~ km\n"
        "1 3 5 1000 6 4 .15\n3 2 7 2000 8 2 .5\n1 2 20 500 30 4 .15",
    ],
)
def test_forms_of_the_same_network(tmp_path, net):
    model = tntp(tmp_path, net)
    assert ends_of(model) == [("1", "3"), ("3", "2"), ("1", "2")]
    assert model.links.km.tolist() == [5, 7, 20]
    assert model.links.minutes.tolist() == [6, 8, 30]
    assert model.links.delay_minutes.tolist() == pytest.approx([0.9, 4, 4.5])
    assert model.links.capacity.tolist() == [1000, 2000, 500]
    assert model.links.power.tolist() == [4, 2, 4]
    assert not model.warnings


@pytest.mark.parametrize(
    "trips",
    [
        "Origin 1\n2:100.5",
        "Origin\t1 2 : 100.5 ; 3 : 0\n",
        "<TOTAL OD FLOW> 101 vehicles\n~ remark: none\nOrigin 2\n\nORIGIN 1\n1 : 0  2 : 100.5\nOrigin 3\n",
        "Origin 1\n2 : 100.5; 99 : 0;",
        "from,to,per_hour\n1,2,100.5\n",
    ],
)
def test_forms_of_the_same_trips(tmp_path, trips):
    model = tntp(tmp_path, trips=trips)
    assert trips_of(model) == {("1", "2"): 100.5}
    assert not model.warnings


def test_units_scale_and_factors(tmp_path):
    keys = 'length_unit = "mi"\ntime_unit = "h"\ndemand_scale = 2\ntoll_factor = 0.02\ndistance_factor = 0.1'
    model = tntp(tmp_path, keys=keys)
    assert (model.links.km[0], model.links.minutes[0]) == (5 * 1.609344, 360)
    assert model.links.extra_minutes.tolist() == pytest.approx([1.5, 0.7, 2])
    assert model.trips.per_hour.tolist() == [201]
    assert "implausible speed of 1.34 km/h" in warnings(model)


def test_unstated_units_get_a_warning(tmp_path):
    assert "lengths are read as km. Set length_unit" in warnings(tntp(tmp_path, keys=""))


def test_a_factor_in_a_tag_is_not_passed_over_in_silence(tmp_path):
    assert "Set toll_factor = 0.02" in warnings(tntp(tmp_path, "<TOLL FACTOR> 0.02\n" + NET, keys=""))


def test_no_route_passes_through_a_zone(tmp_path):
    model = tntp(tmp_path, changed(NET, "THRU NODE> 1", "THRU NODE> 4"))
    assert not model.nodes.through.any()
    assert flows(tmp_path) == [0, 0, 100.5]


def test_zero_loops_dead_ends_and_parallel_links(tmp_path):
    extra = ["3 4 9 0 0", "4 3 9 0 0", "3 5 9 0 0", "1 3 1000 5 6"]
    model = tntp(tmp_path, NET + "".join(f"{link} 0.15 4 0 0 1\n" for link in extra))
    assert model.links.minutes[3:].tolist() == [0, 0, 0, 6]
    assert flows(tmp_path) == pytest.approx([50.25, 100.5, 0, 0, 0, 0, 50.25], abs=0.5)


def test_odd_powers_and_tiny_factors_are_kept(tmp_path):
    links = tntp(tmp_path, "1 2 1 1 2 0 0\n1 2 1 1 2 1e-71 16.83\n1 2 0 1 2 0 4\n1 2 1 1 2 0.5 0").links
    assert links.minutes.tolist() == [2, 2, 2, 3]
    assert links.delay_minutes.tolist() == [0, 2e-71, 0, 0]
    assert (links.power[1], links.capacity[2]) == (16.83, 1)


def test_memory_follows_the_count_of_nodes(tmp_path):
    model = tntp(tmp_path, NET.replace("\t3\t", "\t2000000000\t"))
    assert model.nodes.names == ("1", "2", "2000000000")
    assert model.links.head.tolist() == [2, 1, 1]


def test_trips_within_one_zone_are_counted_and_left_out(tmp_path):
    model = tntp(tmp_path, trips="Origin 1\n1 : 7; 2 : 1;\nOrigin 2\n2 : 5;")
    assert trips_of(model) == {("1", "2"): 1}
    assert "within one zone are left out: 12 per hour, in 2 entries" in warnings(model)


@pytest.mark.parametrize(("old", "new"), [("\t6\t", "\tinf\t"), ("\t1000\t", "\t0\t")])
def test_a_link_that_cannot_be_driven_is_closed_with_a_warning(tmp_path, old, new):
    model = tntp(tmp_path, changed(NET, old, new))
    assert ends_of(model) == [("3", "2"), ("1", "2")]
    assert "line 7: closed" in warnings(model)


@pytest.mark.parametrize("net", [NET, NO_HEADER], ids=["header", "none"])
@pytest.mark.parametrize(
    ("fields", "minutes", "capacity", "blank"),
    [
        ("1000,5,,0.15,4,0,50,1", 7.5, 1000, "free_flow_time"),
        ("1000,5,,0.15,4,100,,", 3, 1000, "free_flow_time"),
        (",5,6,,,,0,1", 6, 800, "capacity"),
    ],
)
def test_a_blank_between_tabs_takes_a_usual_figure(tmp_path, net, fields, minutes, capacity, blank):
    model = tntp(tmp_path, changed(net, FIRST, f",1,3,{fields},;".replace(",", "\t")))
    links = model.links
    assert (links.minutes[0], links.capacity[0], links.power[0]) == (minutes, capacity, 4)
    assert links.delay_minutes[0] == pytest.approx(0.15 * minutes)
    assert f"{blank} is blank on 1 link" in warnings(model)


@pytest.mark.parametrize(("name", "warning"), [("tntp-blank-time", "is blank"), ("underscore-zone-id", "")])
def test_files_as_other_tools_write_them(data, name, warning):
    model = load_roads(data / "faults" / name / "roads.toml")
    assert trips_of(model) == {("1", "2"): 100} and warning in warnings(model)
    assert model.links.minutes.tolist() == [5]


@pytest.mark.parametrize(
    ("net", "message"),
    [
        (changed(NET, "\t5\t", "\t\t"), 'line 7: length is ""'),
        (changed(NO_HEADER, "\t5\t", "\t"), "line 6: the row has 9 fields in place of 10"),
        ("1\t2\t9\t\t6\t0.15\t4\t0\t0\t1", 'line 1: length is ""'),
        ("1\t2\t9\t\t6\t0.15\t4\t0", "line 1: a field is empty"),
        (changed(NET, "0.5", "0,5"), 'line 8: b is "0,5"'),
        (changed(NET, "\t5\t", "\tnan\t"), 'line 7: length is "nan"'),
        (changed(NET, "\t6\t", "\t-6\t"), 'line 7: free_flow_time is "-6"'),
        (changed(NET, "\t3\t2\t", "\t3.5\t2\t"), "Give a whole number"),
        (changed(NET, "NODE> 1", "NODE> x"), 'line 3: <FIRST THRU NODE> is "x"'),
        (changed(NET, "capacity\tlength\tfree_flow_time", "length\tcapacity\tt0"), "in an unusual order"),
        (NET[:-12], "line 9: the row has"),
        (TRIPS, "this is a trip table"),
    ],
)
def test_a_broken_link_is_refused_by_line(tmp_path, net, message):
    assert message in refusal(tntp, tmp_path, net)


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        ("Origin 1\n2 : ; 3 : 5;", "line 2: "),
        ("Origin 1\n2 : 1,5;", 'line 2: a volume is "1,5"'),
        ("<END OF METADATA>\n2 : 5;", "line 2: "),
        ("Origin 1\n2 : 5;\n8 : 4;", 'line 3: 4 trips start or end at "8", which is no node'),
    ],
)
def test_broken_trips_are_refused_by_line(tmp_path, trips, message):
    assert f"trips.tntp, {message}" in refusal(tntp, tmp_path, trips=trips)


def test_a_file_that_lost_rows_gets_a_warning(tmp_path):
    text = warnings(tntp(tmp_path, changed(NET, FIRST, ""), changed(TRIPS, "FLOW> 100.5", "FLOW> 300")))
    assert "has 2 links, but <NUMBER OF LINKS> says 3" in text
    assert "sum to 100.50, but <TOTAL OD FLOW> says 300.00" in text


def test_a_trip_without_a_route_is_kept_so_that_it_can_be_refused(tmp_path):
    (problem,) = unreachable(tntp(tmp_path, trips="Origin 2\n1 : 7;"))
    assert "2 → 1" in problem.cause
    assert "7 vehicles per hour" in problem.cause


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("n.tntp", "Node\tX\tY\t;\n3 -5 6.5;\n1 1 2\n2 3 4\n9 0 0"),
        ("n.csv", "node;lon;lat\n3;-5;6,5\n1;1;2\n2;3;4"),
    ],
)
def test_coordinates(tmp_path, name, text):
    model = tntp(write(tmp_path, {name: text}), keys=f'nodes = "{name}"')
    assert model.nodes.xy.tolist() == [[1, 2], [3, 4], [-5, 6.5]]
