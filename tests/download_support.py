"""What the tests of downloads share. The server itself is the fixture `site`."""

from pathlib import Path

from support import cli

FILES = "/-/media/project/frbstl/stlouisfed/research/fred-md"


PAGE = "/research/economists/mccracken/fred-databases"


def vintage(mark):
    return f"sasdate,A,B\nTransform:,5,2\n11/1/1959,{mark},1\n12/1/1959,2,2\n1/1/1960,3,3\n,,\n".encode()


def fetched(*arguments):
    return Path(cli("data", "fetch", *arguments).stdout.strip()).read_bytes()
