import pytest

from cadapp._cli import main


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def file(tmp_path):
    """Writes a project in which "; " stands for a line break."""

    def file(text, name="p.toml"):
        (tmp_path / name).write_text(text.replace("; ", "\n"), encoding="utf-8")
        return tmp_path / name

    return file
