"""Fills the reference pages from the code: a line `<!-- generated: NAME -->` becomes that part."""

import argparse
import importlib
import json
import re
from collections.abc import Iterable, Iterator

from pydantic.fields import FieldInfo
from sphinx.application import Sphinx

from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.section import Section, annotation_of, kinds, note_of, parts, sections
from rit_cbf.scenario.schema.values import Quantity
from rit_cbf_ros.topics import MESSAGE_SOURCES
from rit_cbf_tools.cli import COMMANDS

PUBLIC = "rit_cbf", "orbit_sim"
_ARRAY = r"~?numpy\.ndarray\[.*?float64\]\]"


def keys() -> Iterator[str]:
    """A table for each section. One that several keys share stands where it is first met."""
    places: dict[type[Section], str] = {Settings: "The top level"}

    def tables(section: type[Section], path: str) -> Iterator[str]:
        rows, inner = [], []
        for name in section.key_names():
            field, annotation = section.model_fields[name], annotation_of(section, name)
            for each in sections(annotation):
                if each not in places:
                    choices = [kind for kind, it in kinds(annotation).items() if it is each]
                    places[each] = f"{path}{name}" + f" ({', '.join(choices)})" * bool(choices)
                    inner.append((each, f"{path}{name}."))
            meaning = _escaped(field.description or "")
            if len(found := sections(annotation)) == 1:
                meaning += f" ([keys](#{_anchor(places[found[0]])}))"
            elif found:
                links = (
                    f"[`{kind}`](#{_anchor(places[each])})"
                    for kind, each in kinds(annotation).items()
                )
                meaning += f", each of a `kind`: {', '.join(links)}"
            if note := note_of(field):
                meaning += ". " + note.replace("](", "](../")
            rows.append((f"`{name}`", _default(field), _unit(annotation), meaning))
        level = "###" if path.count(".") > 1 else "##"
        yield f"({_anchor(places[section])})=\n{level} {places[section]}"
        yield _escaped(section.__doc__ or "")
        yield _table(("Key", "Default", "Unit", "Meaning"), rows)
        for each in inner:
            yield from tables(*each)

    return tables(Settings, "")


def messages() -> Iterator[str]:
    """Each definition as it stands, since its comments are its manual."""
    for folder, title in ("msg", "Messages"), ("srv", "Services"):
        yield f"## {title}"
        for path in sorted((MESSAGE_SOURCES / folder).glob(f"*.{folder}")):
            yield f"### {path.stem}\n\n```ini\n{path.read_text(encoding='utf-8')}```"


def commands() -> Iterator[str]:
    """What `--help` prints for each."""
    for name, summary in COMMANDS.items():
        parser = argparse.ArgumentParser(
            f"rit-cbf {name}",
            add_help=False,
            formatter_class=lambda prog: argparse.HelpFormatter(prog, width=88),
        )
        importlib.import_module(f"rit_cbf_tools.commands.{name}").add_arguments(parser)
        yield f"## {name}\n\n{summary[0].upper()}{summary[1:]}."
        yield f"```text\n{parser.format_help()}```"


def python() -> Iterator[str]:
    """The public classes and functions, from their docstrings."""
    for package in map(importlib.import_module, PUBLIC):
        yield f"## {package.__name__}"
        for name in package.__all__:
            value = getattr(package, name)
            if callable(value) and value.__module__.startswith(PUBLIC):
                kind = "class" if isinstance(value, type) else "function"
                members = "\n   :members:" * (kind == "class")
                yield f"```{{eval-rst}}\n.. auto{kind}:: {package.__name__}.{name}{members}\n```"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory is not None:
        return ""
    if isinstance(field.default, float):
        return f"`{field.default:.10g}`"
    return "none" if field.default is None else f"`{json.dumps(field.default).strip(chr(34))}`"


def _unit(annotation: object) -> str:
    return next(
        (each.dimension.unit for each in parts(annotation) if isinstance(each, Quantity)), ""
    )


def _anchor(title: str) -> str:
    return "keys-" + re.sub(r"\W+", "-", title.lower()).strip("-")


def _escaped(text: str) -> str:
    return re.sub(r"([|*_<$])", r"\\\1", text)


def _table(heads: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ("---",) * len(heads), *rows))


def _fill(app: Sphinx, name: str, source: list[str]) -> None:
    made = {each.__name__: each for each in (keys, messages, commands, python)}
    source[0] = re.sub(r"<!-- generated: (\w+) -->", lambda m: "\n\n".join(made[m[1]]()), source[0])


def _keep_bars(app: Sphinx, kind: str, name: str, _: object, __: object, lines: list[str]) -> None:
    """In a docstring, bars are a norm and no substitution."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def _name_arrays(app: Sphinx, *details: object) -> tuple[str | None, ...]:
    """The last two details are a signature and its return type."""
    return tuple(re.sub(_ARRAY, "Array", str(each)) if each else None for each in details[-2:])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _fill)
    app.connect("autodoc-process-signature", _name_arrays)
    app.connect("autodoc-process-docstring", _keep_bars)
    return {"parallel_read_safe": True}
