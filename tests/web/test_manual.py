"""The manual in the dashboard."""

import re
import shutil
from urllib.parse import unquote, urljoin, urlsplit

import pytest

from app.web.manual.document import Document
from app.web.manual.library import pages
from app.web.manual.places import PLACES
from scripts.serving import ROOT
from tests.helpers import control_file, ok, upload

DOCS = ROOT / "docs"


@pytest.fixture
def database_url(sqlite_template, tmp_path):
    return f"sqlite:///{shutil.copy(sqlite_template, tmp_path / 'topdown.db')}"


@pytest.fixture
def stranger(visitor_of, lab):
    return visitor_of(lab, None)


def ids(page):
    return [given["id"] for _, given in page.tags if "id" in given]


def entries(page):
    return [given["href"] for _, given in page.tags if given.get("class") == "explained"]


@pytest.mark.parametrize("settings", [{"root_path": "/topdown"}])
def test_every_page_opens_and_every_link_picture_and_anchor_is_there(stranger):
    names = [path.relative_to(DOCS).with_suffix("").as_posix() for path in DOCS.rglob("*.md")]
    shown = {
        path: stranger.open(path) for path in (f"/topdown/manual/{name}" for name in (*names, "about", "sample-data"))
    }
    anchors, others = {path: ids(page) for path, page in shown.items()}, set()
    for path, page in shown.items():
        assert len(set(anchors[path])) == len(anchors[path]), path
        assert [given for _, given in page.tags if "style" in given] == [], path
        for link in (urlsplit(urljoin(path, link)) for link in page.links):
            assert link.scheme or link.path.startswith("/topdown/"), (path, link)
            if link.path in shown:
                assert not link.fragment or unquote(link.fragment) in anchors[link.path], (path, link)
            elif link.path.startswith("/topdown/manual"):
                others.add(link.path)
        assert all(given["src"].startswith("/topdown/") for tag, given in page.tags if tag == "img"), path
    assert any(path.endswith(".png") for path in others)
    assert [path for path in others if not stranger.client.get(path).is_success] == []
    navigation = shown["/topdown/manual/about"].reply.text.partition('<nav class="pages"')[2]
    assert re.findall("<h2>(.*)</h2>", navigation) == ["Tutorials", "How-to", "Reference", "Explanation", "中文"]
    assert [name for name in names if f'"/topdown/manual/{name}"' not in navigation] == ["README"]


def test_a_link_that_is_not_followed_names_something_in_the_repository():
    for page in pages().values():
        for target in (target for section in page.document.sections for _, target in section.links):
            assert page.resolve(target) or (page.path.parent / target).exists(), (page.name, target)
    files = pages()["reference/files"]
    assert files.resolve("../../README.md#limits") == "/manual/about#limits"
    assert files.resolve("../../sample_data/") == "/manual/sample-data"
    assert (
        Document("[a](../../compose.yaml)").html(files.resolve) == '<p><span title="../../compose.yaml">a</span></p>\n'
    )


def test_each_page_of_the_dashboard_has_a_place_that_exists():
    folder = ROOT / "app" / "web" / "templates"
    extended = {
        path.relative_to(folder).as_posix(): parent[1]
        for path in folder.rglob("*.html")
        if (parent := re.search(r'extends "(.*?)"', path.read_text(encoding="utf-8")))
    }
    assert set(PLACES) == set(extended) - set(extended.values())
    for name, _, anchor in (place.partition("#") for place in PLACES.values() if place):
        assert name in pages() and (not anchor or anchor in pages()[name].document.anchors), (name, anchor)


def test_a_page_a_finding_and_a_refusal_link_to_their_entries(visitor, api):
    ok(upload(api, control_file()))
    ok(api.post("/methods/lead/evaluations", json={"at": [1000]}))
    page = visitor.open("/evaluations/1")
    assert "/manual/how-to/approval#approve-a-draft" in page.links
    assert "/manual/reference/findings#extrapolated" in entries(page)
    assert len(entries(page)) >= len(ok(api.get("/evaluations/1"))["findings"])
    page = visitor.upload("date,method,kind,value\n03/04/2026,lead,control,1.5\n")
    assert "/manual/reference/findings#ambiguous_date" in entries(page)
    page = visitor.open("/manual/reference/findings")
    assert {"extrapolated", "ambiguous_date"} <= set(ids(page)) and "Sign out" in page.text


def test_the_manual_starts_in_the_readers_language(stranger):
    assert '<article lang="en">' in stranger.open("/manual").reply.text
    page = stranger.open("/language/zh?next=/manual")
    assert '<article lang="zh-Hans">' in page.reply.text and "/manual/zh/first-report" in page.links


@pytest.mark.parametrize(
    "name", ["nothing", "pictures", "..%2Fpyproject.toml", "%2E%2E/pyproject.toml", "app/settings.py", "/README", "%00"]
)
def test_only_what_is_listed_is_served(stranger, name):
    assert "There is no page at this address" in stranger.open(f"/manual/{name}", 404).text


def test_the_search_finds_codes_headings_and_chinese(stranger):
    def hits(query):
        return re.findall(r'<li><a href="([^"]*)">.*\n *<p>', stranger.open(f"/manual?search={query}").reply.text)

    assert hits("U_TOO_SMALL")[0] == "/manual/reference/findings#u_too_small"
    assert hits("late commits")[0] == "/manual/reference/sources#late-commits"
    assert hits("email")[0] == "/manual/reference/events#e-mail"
    assert "<mark>e-mail</mark>" in stranger.page.reply.text
    assert any(hit.startswith("/manual/zh/") for hit in hits("不确定度"))
    assert "<mark>不确定度</mark>" in stranger.page.reply.text
    assert hits('"><b id=x>(') == [] and "x" not in ids(stranger.page)
    assert "at most 200 characters" in stranger.open(f"/manual?search={'a' * 201}", 413).text


def test_anchors_are_those_of_github_and_a_code_gives_way_to_a_heading():
    document = Document(
        "# The approach `auto`\n## u(Rw) & bias\n## 第一步：导入 CSV\n## [Drift](a.md)\n"
        "| Code | Means |\n| --- | --: |\n| `drift`, `few_runs` | `other` |\n## Drift\n"
    )
    anchors = ["the-approach-auto", "urw--bias", "第一步导入-csv", "drift", "drift-2", "few_runs", "drift-1"]
    assert re.findall(r'id="(.*?)"', document.html(str)) == anchors
    assert '<td class="right" data-label="Means">' in document.html(str)


def test_raw_html_stays_text_and_chinese_lines_join_without_a_space():
    html = Document('<script>x</script> [a](javascript:x) ![“b” "c"](d.png)\n\n测量\n不确定度\nU').html(str)
    assert html == (
        "<p>&lt;script&gt;x&lt;/script&gt; [a](javascript:x) "
        '<a href="d.png"><img src="d.png" alt="“b” &#34;c&#34;"></a></p>\n'
        "<p>测量不确定度\nU</p>\n"
    )
