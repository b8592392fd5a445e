import numpy as np
import pytest

import cdnbench
from cdnbench import InputError, InputWarning
from cdnbench_builtin.networks import read_topology
from tests.support import public_data


@pytest.mark.filterwarnings("ignore::cdnbench.InputWarning")
def test_every_public_topology_imports_and_gml_agrees_with_graphml():
    made = {
        path: cdnbench.import_instance("topology", str(path), contents=2).distance
        for path in public_data("topology").iterdir()
    }
    assert made
    for path, distance in made.items():
        assert np.isfinite(distance).all(), path
        if path.suffix == ".gml":
            assert distance == pytest.approx(made[path.with_suffix(".graphml")]), path


def test_an_untidy_network_is_mended_with_a_warning_for_each_rule(tmp_path):
    (path := tmp_path / "untidy.gml").write_text("""graph [
      node [ id 0 label "A" Latitude 0 Longitude 0 ] node [ id 1 label "A" ]
      node [ id 2 label "B" Latitude 0 Longitude 10 ] node [ id 3 label "Island" ]
      edge [ source 0 target 1 delay 5 ] edge [ source 1 target 0 delay 2 ]
      edge [ source 1 target 2 delay 3 ] ]""")
    with pytest.warns(InputWarning) as caught:
        network = read_topology(str(path)).network
    said = " ".join(str(warning.message) for warning in caught)
    assert all(rule in said for rule in ("parallel", "repeated", "coordinates", "disconnected"))
    assert list(network.names) == ["A", "A (2)", "B"]
    assert network.weight.tolist() == [2, 3]
    assert network.position[1] == pytest.approx([0, 5])


def test_xml_entities_are_not_expanded(tmp_path):
    (path := tmp_path / "a.xml").write_text('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>')
    with pytest.raises(InputError, match="entities"):
        read_topology(str(path))
