from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(not (ROOT / "mkdocs.yml").exists(), reason="needs a checkout")
def test_the_manual_lists_every_page():
    """The strict build would refuse one, but only after its notebooks have run."""
    pages = [page.relative_to(ROOT) for page in ROOT.glob("models/*/README.md")]
    pages += [page.relative_to(ROOT / "docs") for page in ROOT.glob("docs/*.md")]
    listed = (ROOT / "mkdocs.yml").read_text()
    assert [page for page in pages if page.as_posix() not in listed] == []
