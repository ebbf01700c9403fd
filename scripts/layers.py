"""Fails if folders of the trees named include each other, however indirectly, or if one holds too many source files."""
import graphlib
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path

MOST_FILES = 30


def faults_in(tree: Path) -> list[str]:
    sources = sorted(path for path in tree.rglob("*") if path.suffix in (".c", ".cpp", ".h", ".hpp"))
    faults = [f"{folder} holds {count} source files; the most is {MOST_FILES}"
              for folder, count in Counter(path.parent for path in sources).items() if count > MOST_FILES]

    includes: dict[Path, dict[Path, str]] = defaultdict(dict)  # from a folder to others, each with an example
    for path in sources:
        for name in re.findall(r'^#\s*include\s*"(.+?)"', path.read_text(), flags=re.M):
            for found in (path.parent / name, tree.parent / name):
                if found.is_file() and found.resolve().parent != path.parent.resolve():
                    includes[path.parent.resolve()].setdefault(found.resolve().parent, f"{path} includes {name}")
    try:
        graphlib.TopologicalSorter(includes).prepare()
    except graphlib.CycleError as error:
        cycle: list[Path] = error.args[1]
        links = (includes[user][used] for used, user in zip(cycle, cycle[1:]))
        faults.append("folders include each other: " + "; ".join(links))
    return faults


if __name__ == "__main__":
    sys.exit("\n".join(fault for tree in sys.argv[1:] for fault in faults_in(Path(tree))) or None)
