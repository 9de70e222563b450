"""Citations as in "Bachoc (2025)"."""

from dataclasses import dataclass, field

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
    return {citation.key: citation for citation in env.domains["cite"].citations}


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


def setup(app: Sphinx) -> None:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "author_year_round", RoundBrackets)
