"""`rit-cbf schema`: the JSON Schema of a scenario."""

import argparse
import json

from rit_cbf.scenario.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes no argument."""
    parser.epilog = (
        "Save it as scenario.schema.json, and begin a scenario with the line "
        "'# yaml-language-server: $schema=scenario.schema.json'."
    )


def main(args: argparse.Namespace) -> int:
    """Print the schema."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema = Settings.model_json_schema()
    # In a fleet, each spacecraft may bring its own sections.
    schema |= {"if": {"required": ["fleet"]}, "else": {"required": schema.pop("required")}}
    print(json.dumps(dialect | schema | {"title": "rit-cbf scenario"}, indent=2))
    return 0
