import pytest

from tests.lsp.client import Editor


@pytest.fixture(scope="package")
def running_editor(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("editor"))
    yield editor
    editor.quit()


@pytest.fixture
def editor(running_editor):
    yield running_editor
    for uri in list(running_editor.open):
        running_editor.close(uri)
    messages, running_editor.messages[:] = list(running_editor.messages), []
    assert not messages


@pytest.fixture
def folder(tmp_path):
    """Return a folder so deep that no other test's files count as nearby."""
    (folder := tmp_path / "my rules" / "België").mkdir(parents=True)
    return folder


@pytest.fixture
def uri(folder):
    return (folder / "reform.elas").as_uri()
