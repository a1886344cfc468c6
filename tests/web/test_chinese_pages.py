import re

from tests.chinese import english_in
from tests.helpers import approved, control_file, ok, upload
from tests.web.test_pages import crawl

LEFT_OUT = re.compile(r"/manual|/calculations/(?!anova)")
"""The manual is mostly English, and one calculation stands for all, which share their templates."""


def test_no_page_of_a_chinese_laboratory_holds_english(visitor_of, lab, api):
    ok(upload(api, control_file("铅")))
    approved(api, "铅")
    visitor = visitor_of(lab)
    visitor.open("/language/zh")
    found = {}
    for address, page in crawl(visitor, most_alike=1):
        page.links[:] = [link for link in page.links if not LEFT_OUT.match(link)]
        found[address] = english_in(page.text.replace("the admin", ""))
    assert {"/evaluations/1", "/calculations/anova", "/calculations/anova?example=1"} <= set(found)
    assert {address: words for address, words in found.items() if words} == {}
