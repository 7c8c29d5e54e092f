import pytest
from support import ROOT

from mod_planner import InvalidInput, Shape
from mod_planner.perception import load_catalogue

EXAMPLE = ROOT / "config/catalogue.yaml"


def test_the_example_is_read_whole():
    catalogue = load_catalogue(EXAMPLE)
    drum = catalogue.by_class(" Barrel")
    assert (drum.shape, drum.weight, drum.max_displacement) == (Shape(radius=0.29), 3, 1.5)
    assert [entry.movable for entry in catalogue.entries] == [True, True, False, True]
    assert catalogue.is_person("worker") and catalogue.is_person("Person") and not catalogue.is_person("box")
    assert catalogue.tag_frames == ("tag36h11:7",)
    assert catalogue.by_tag("tag36h11:7")[1].offset.rotation[:, 2] == pytest.approx([1, 0, 0], abs=1e-4)


def test_a_file_from_windows_reads_the_same(tmp_path):
    (tmp_path / "c.yaml").write_bytes(EXAMPLE.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert load_catalogue(tmp_path / "c.yaml") == load_catalogue(EXAMPLE)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{name: bin}", "object 'bin': give exactly one of radius"),
        ("{name: bin, radius: -1}", "object 'bin': radius must be above zero"),
        ("{name: bin, radius: 1, wieght: 2}", "object 'bin': unknown key 'wieght' .did you mean 'weight'"),
        ("{name: bin, radius: 1, max_displacement: 0}", "object 'bin': max_displacement"),
        ("{name: bin, radius: 1, classes: Box}", "object 'bin': the class 'box' is used twice"),
        ("{name: bin, radius: 1, classes: [Person]}", "object 'bin': 'person' is a person"),
        ("{name: bin, radius: 1, tags: [{frame: a, rpy: [0, 0, 90]}]}", r"object 'bin': tags\[0\]: rpy is in radians"),
        ("{name: carton, radius: 1}", "the name 'carton' is used twice"),
        ("{radius: 1}", r"objects\[1\]: name is missing"),
        ("bin", r"objects\[1\]: expected a mapping"),
    ],
)
def test_an_error_names_the_file_and_the_entry(tmp_path, entry, message):
    (tmp_path / "c.yaml").write_text(f"objects:\n- {{name: carton, size: [1, 1], classes: [box]}}\n- {entry}\n")
    with pytest.raises(InvalidInput, match=f"c.yaml: .*{message}"):
        load_catalogue(tmp_path / "c.yaml")
