"""The reproduction as a page that opens in a browser, with no network."""

from __future__ import annotations

from html import escape
from typing import Any

from ...ensemble._internal import Table
from .verdicts import WIDEST

HEADER = ("Quantity", "The paper", "Here", "95% interval", "Verdict")
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
img { max-width: 100%; max-height: 34rem; display: block; margin: auto }
div { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; padding: .35rem .6rem; border-bottom: 1px solid #ccc }
h2 { margin-top: 3rem } .small { color: #555; font-size: .9rem }
"""


def page(sections: list[dict[str, Any]], effort: str, seed: int) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>The paper, reproduced</title><style>{_STYLE}</style>"
        "<h1>Effects of mixing in threshold models of social behavior, reproduced</h1>"
        "<p>The figures and numbers of Akhmetzhanov, Worden and Dushoff (arXiv:1304.5260), "
        f"computed from its captions with <code>thresholdmix reproduce --effort {effort} --seed "
        f"{seed}</code>. Lattices are periodic. The paper states no errors, so a number agrees "
        "only if it rounds from somewhere in our interval, and that reaches at most "
        f"{WIDEST:.0%} to each side. A claim in words agrees only if it holds over the whole "
        f"interval.</p>{''.join(map(_section, sections))}</html>"
    )


def _section(section: dict[str, Any]) -> str:
    number = section["figure"]
    title = escape(section["title"])
    claims = section["claims"]
    rows = [
        [claim[key] for key in ("quantity", "paper", "ours", "interval", "verdict")]
        for claim in claims
    ]
    remarks = dict.fromkeys(claim["remark"] for claim in claims if claim["remark"])
    version = section.get("version", "0.1.0")  # the one release that did not record it
    names = [f"figure-{number}.pdf", *section["files"]]
    links = ", ".join(
        f'<a href="{escape(name)}">{escape(name.split("/")[-1])}</a>' for name in names
    )
    return (
        f'<h2>Figure {number}</h2><img src="figure-{number}.png" alt="{title}"><p>{title}</p>'
        f"<div>{Table(HEADER, rows).html()}</div>"
        + "".join(f"<p>{escape(text)}</p>" for text in [*remarks, *section["choices"]])
        + f'<p class="small">Made by thresholdmix {escape(version)}: {links}</p>'
    )
