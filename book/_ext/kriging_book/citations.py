"""Citations as in "Bachoc (2025)"."""

import re
from dataclasses import dataclass, field

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinxcontrib.bibtex.domain import Citation
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle


def round_brackets() -> BracketStyle:
    return BracketStyle(left="(", right=")", sep="; ")


@dataclass
class RoundBrackets(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(default_factory=round_brackets)
    bracket_textual: BracketStyle = field(default_factory=round_brackets)


def cited_works(env: BuildEnvironment) -> dict[str, Citation]:
    """The works in the bibliography, in its order."""
    return {citation.key: citation for citation in env.domaindata["cite"]["citations"]}


def in_text(env: BuildEnvironment, keys: list[str], *, bracketed: bool) -> str:
    """A citation as plain text, worded as on the site."""
    works = cited_works(env)
    known = [works[key] for key in keys if key in works]
    parts = []
    for work in known:
        people = work.entry.persons["author"]
        names = [" ".join(map(str, p.rich_prelast_names + p.rich_last_names)) for p in people]
        name = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        year = work.entry.fields["year"]
        parts.append(f"{name}, {year}" if bracketed else f"{name} ({year})")
    return f"({'; '.join(parts)})" if bracketed else "; ".join(parts)


def in_full(env: BuildEnvironment, keys: set[str]) -> list[str]:
    works = cited_works(env)
    return [
        work.formatted_entry.text.render_as("text") for key, work in works.items() if key in keys
    ]


def typeset_titles(app: Sphinx, tree: nodes.document, page: str) -> None:
    """The bibliography's extension leaves a formula in a title as plain text."""
    for entry in tree.findall(nodes.citation):
        for text in list(entry.findall(nodes.Text)):
            parts = re.split(r"\$([^$]+)\$", text.astext())
            if len(parts) > 1:
                pieces = [nodes.math(p, p) if i % 2 else nodes.Text(p) for i, p in enumerate(parts)]
                text.parent.replace(text, pieces)
                app.env.domains["math"].data["has_equations"][page] = True


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", typeset_titles)
    register_plugin("sphinxcontrib.bibtex.style.referencing", "author_year_round", RoundBrackets)
