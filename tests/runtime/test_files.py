"""Files that are named after the user's pairs."""

from dpplib.runtime.files import file_names, write_file


def test_the_longest_name_in_the_widest_letters_can_be_written(tmp_path):
    (name,) = file_names(["\U00020000" * 100], "{}.yaml").values()
    write_file(tmp_path / name, b"whole")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"whole"]
