"""The commands that the manual shows: quick ones in ```bash blocks, and others in ```console."""

import re
import shlex

from validation.tools import ROOT


def commands_in(text, kind="bash"):
    """The words of each ``whalesim`` line in a page's blocks of one kind."""
    commands = []
    for block in re.findall(rf"^ *```{kind}\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL):
        for line in block.replace("\\\n", " ").splitlines():
            if re.match(r"\s*(\.venv/bin/)?whalesim\b", line):
                commands.append(shlex.split(line, comments=True)[1:])
    return commands


def commands_by_page(kind):
    return {
        page.name: commands
        for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
        if (commands := commands_in(page.read_text(encoding="utf-8"), kind))
    }
