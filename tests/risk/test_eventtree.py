"""Event trees against Ahmadi's nodes and tables, and closed forms."""

import numpy as np
import pytest

from support import FEET, METRES, ROOT, column, reference, refusal, run, write_table


def solved(tmp_path, text, **options):
    return run("eventtree", INPUT=write_table(tmp_path / "tree.csv", text), **options)


def ahmadis(tmp_path, tree, **options):
    nodes = [row for row in reference("risk/event_tree_nodes.csv") if row["tree"] == tree]
    rows = [
        ",".join(row[key] for key in ("tree", "node", "hazard_level", "min", "mode", "max")) for row in nodes
    ]
    return nodes, solved(tmp_path, "\n".join(["mode,node,load,low,probability,high", *rows]), **options)[
        "OUTPUT"
    ]


def at_typed_loads(curve, field):
    return [value for value, typed in zip(column(curve, field), column(curve, "typed"), strict=True) if typed]


def numbers(rows, key):
    return [float(row[key]) for row in rows]


def test_a_chain_has_the_product_of_the_means_and_not_of_the_modes(tmp_path):
    _, curve = ahmadis(tmp_path, "BEP", ITERATIONS=50_000)
    expected = reference("risk/event_tree_bep_expected.csv")
    assert at_typed_loads(curve, "load") == numbers(expected, "stage_m")
    assert at_typed_loads(curve, "probability") == pytest.approx(numbers(expected, "calc_mean"), rel=1e-6)
    assert at_typed_loads(curve, "sd") == pytest.approx(numbers(expected, "calc_sd"), rel=0.02)


def test_one_triangular_node_has_its_closed_form_moments_and_median(tmp_path):
    nodes, curve = ahmadis(tmp_path, "Spillway erosion")
    for field, key in (("probability", "calc_mean"), ("p50", "calc_median"), ("sd", "calc_sd")):
        assert column(curve, field) == pytest.approx(numbers(nodes, key), rel=2e-3)


def test_a_mode_is_one_however_its_accents_are_stored(tmp_path):
    tree = write_table(tmp_path / "t.csv", "mode,node,probability\n\u00c9rosion,a,0.5\nE\u0301rosion,b,0.2")
    assert column(run("eventtree", INPUT=tree)["OUTPUT"], "probability") == pytest.approx([0.1])


def test_the_seed_repeats_a_run(tmp_path):
    one, same, other = (column(ahmadis(tmp_path, "BEP", SEED=seed)[1], "p95") for seed in (7, 7, 8))
    assert one == same != other


def test_every_verbal_descriptor_has_its_published_probability(tmp_path):
    known = reference("risk/verbal_probability.csv")
    rows = [f"m{at},{row['scheme']} {row['descriptor'].upper()}" for at, row in enumerate(known)]
    curve = solved(tmp_path, "\n".join(["mode,probability", *rows, "plain,virtually certain"]))["OUTPUT"]
    assert column(curve, "probability") == [*numbers(known, "probability"), 0.999]


@pytest.mark.parametrize(("units", "metres"), [(METRES, 1), (FEET, 0.3048)])
@pytest.mark.parametrize("slope", ["3H:1V", "2H:1V"])
@pytest.mark.parametrize("length", ["under", "over"])
def test_the_overtopping_table(tmp_path, units, metres, slope, length):
    text = f"mode,load,probability\nOvertopping,200,overtopping {slope} {length} 6 h"
    curve = solved(tmp_path, text, LOAD_UNITS=units)["OUTPUT"]
    published = reference("risk/overtopping_breach_probability.csv")
    depths_m = np.array([-0.5, *(start + 0.05 for start in numbers(published, "depth_from_m"))])
    found = np.interp(200 + depths_m / metres, column(curve, "load"), column(curve, "probability"))
    assert found == pytest.approx([0, *numbers(published, f"p_slope{slope.replace(':', '')}_{length}6h")])


def test_the_paths_that_end_in_breach_add_up(tmp_path):
    curve = solved(
        tmp_path,
        """mode,node,branch,given,then,probability
        m,Gates,all open,,no breach,0.7
        m,Gates,one stuck,,,0.2
        m,Gates,all stuck,,,rest
        m,Overtops,,one stuck,,0.1
        m,Overtops,,all stuck,,60%
        m,Erodes,,,,1 in 2""",
    )["OUTPUT"]
    assert column(curve, "probability") == pytest.approx([(0.2 * 0.1 + 0.1 * 0.6) * 0.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mode,probability\nm,1.5", ', row 2, column "probability": 1.5 is not a probability.'),
        (
            "mode,probability\nm,unlikley",
            ', row 2, column "probability": "unlikley" is neither a number nor a known',
        ),
        (
            "mode,low,probability,high\nm,0.2,0.1,0.3",
            ", row 2: 0.1 must be a number from low (0.2) to high (0.3).",
        ),
        ("mode,low,probability,high\nm,0.05,0.1,", ", row 2 has half a range."),
        (
            "mode,node,branch,probability\nm,n,yes,0.3\nm,n,no,0.6",
            ', rows 2, 3: the branches of "n" sum to 0.9.',
        ),
        (
            "mode,node,branch,probability\nm,n,wet,0.4\nm,n,dry,0.6",
            ', row 2, column "then": nothing says where',
        ),
        ("mode,load,probability\nm,5,0.1\nm,5,0.2", ", rows 2, 3 give one node twice at load 5."),
        ("mode,probability\nm,0.1\nm,0.2", ", rows 2, 3 are of one node, and row 2 has no load."),
        (
            "mode,load,probability\nm,9,overtopping 2H:1V over 6 h",
            ", row 2 uses the overtopping table, whose depths",
        ),
        ("mode,laod,probability\nm,9,0.1", ': "laod" is not a column. Did you mean "load"?'),
    ],
)
def test_a_bad_tree_names_its_row(tmp_path, text, message):
    path = write_table(tmp_path / "tree.csv", text)
    assert refusal("eventtree", INPUT=path).startswith(f'Table "tree.csv"{message}')


def test_the_report_draws_each_tree_and_curve(tmp_path):
    run(
        "eventtree",
        INPUT=ROOT / "resources/templates/event_tree.csv",
        LOAD_UNITS=FEET,
        REPORT=tmp_path / "r.html",
    )
    page = (tmp_path / "r.html").read_text()
    assert page.count('alt="Mean probabilities') == page.count('alt="Response curve"') == 3
