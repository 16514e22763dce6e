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
    schema = dialect | Settings.model_json_schema() | {"title": "rit-cbf scenario"}
    # A vehicle's other sections may have defaults, and in a fleet each may bring its own.
    of_a_point = {"if": {"required": ["vehicle"]}, "else": {"required": schema.pop("required")}}
    alone = {"required": ["duration", "timers"], **of_a_point}
    print(json.dumps(schema | {"if": {"required": ["fleet"]}, "else": alone}, indent=2))
    return 0
