import pytest

import cdnbench


@pytest.mark.parametrize("name", ["", "a b", "../up", "7up", "a--b", "popularity", "builtin"])
def test_an_unfit_name_is_refused_and_nothing_is_written(tmp_path, name):
    with pytest.raises(cdnbench.InputError):
        cdnbench.new_plugin(name, tmp_path / "new")
    assert not list(tmp_path.iterdir())


def test_a_folder_is_filled_only_if_it_is_empty(tmp_path):
    cdnbench.new_plugin("first", tmp_path)
    with pytest.raises(cdnbench.InputError, match="exists already"):
        cdnbench.new_plugin("second", tmp_path)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["README.md", "pyproject.toml", "src", "tests"]
    assert "first" in (tmp_path / "README.md").read_text()
