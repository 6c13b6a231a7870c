"""`make mutate`: breaks the rules in one small way at a time, and counts how often a test notices.

The tests run private copies of the firmware, which the usual mutation tools cannot reach. So this
hands each mutant to the loader, in a fork of one pytest session. It needs Linux or macOS.
"""

import ast
import copy
import os
import re
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pytest
from _pytest.runner import runtestprotocol

from cellgate_tools import paths
from cellgate_tools.targets import loader

LEAST_KILLED = 0.95
TESTS = paths.BOARDS.parent / "host_tests" / "firmware" / "rules"
# One part for each set of options. The others differ only in their table row.
_PARTS = (
    "8245BAA 8245BAB 8245DAB 8205BAA 8205BAL 8205AAF 8255AAA 8255AAB "
    "82D1AAA 82D1AAB 82D1AAE 82D1AAI 82D1AAP"
)
_SERIES = {"s8245": "S-8245", "s8205": "S-820", "s8255": "S-8255", "s82d1a": "S-82D1A"}
_TEST_LIMIT_S = 20
_SWAPS: dict[type, list[type]] = {
    **{ast.Lt: [ast.LtE, ast.GtE], ast.LtE: [ast.Lt, ast.Gt]},
    **{ast.Gt: [ast.GtE, ast.LtE], ast.GtE: [ast.Gt, ast.Lt]},
    **{ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq], ast.Is: [ast.IsNot], ast.IsNot: [ast.Is]},
    **{ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.FloorDiv], ast.FloorDiv: [ast.Mult]},
    **{ast.BitOr: [ast.BitAnd], ast.BitAnd: [ast.BitOr], ast.LShift: [ast.RShift]},
    **{ast.And: [ast.Or], ast.Or: [ast.And]},
}


class Mutant(NamedTuple):
    path: Path
    description: str
    tree: ast.Module


def _changes(node: ast.AST) -> Iterator[dict[str, Any]]:
    """Each is some new fields for the node."""
    if isinstance(node, ast.Compare):
        for i, op in enumerate(node.ops):
            for other in _SWAPS.get(type(op), ()):
                yield {"ops": [*node.ops[:i], other(), *node.ops[i + 1 :]]}
    elif isinstance(node, (ast.BinOp, ast.BoolOp, ast.AugAssign)):
        yield from ({"op": other()} for other in _SWAPS.get(type(node.op), ()))
    elif isinstance(node, ast.Constant) and isinstance(node.value, int):
        yield {"value": not node.value if isinstance(node.value, bool) else node.value + 1}
    elif isinstance(node, (ast.If, ast.IfExp)):
        yield {"test": ast.UnaryOp(ast.Not(), node.test)}
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        yield {"value": ast.Constant(None)}


def mutants(path: Path) -> Iterator[Mutant]:
    text = path.read_text()
    tree, lines = ast.parse(text), text.splitlines()
    annotations = [getattr(node, "annotation", None) for node in ast.walk(tree)]
    for index, node in enumerate(ast.walk(tree)):
        line = getattr(node, "lineno", 0)
        if node in annotations or "TYPE_CHECKING" in lines[line - 1]:  # neither ever runs
            continue
        for fields in _changes(node):
            changed = copy.deepcopy(tree)
            target = list(ast.walk(changed))[index]
            vars(target).update(copy.deepcopy(fields))
            shown = ast.unparse(ast.fix_missing_locations(target)).splitlines()[0][:70]
            yield Mutant(path, f"{path.name}:{line}: {shown}", changed)


def _first_failure(mutant: Mutant | None, tests: list[pytest.Item]) -> int | None:
    read_end, write_end = os.pipe()
    if not (child := os.fork()):
        if mutant:
            code, compiled = compile(mutant.tree, str(mutant.path), "exec"), loader._compiled
            vars(loader)["_compiled"] = lambda path: code if path == mutant.path else compiled(path)
        for index, test in enumerate(tests):
            os.write(write_end, b"%d " % index)
            signal.alarm(_TEST_LIMIT_S)  # a mutant that hangs is killed too
            following = tests[index + 1] if index + 1 < len(tests) else None
            if any(report.failed for report in runtestprotocol(test, False, following)):
                os._exit(1)
        os._exit(0)
    os.close(write_end)
    with os.fdopen(read_end) as started:
        last = int(started.read().split()[-1])
    return last if os.waitpid(child, 0)[1] else None


class Plugin:
    share_killed = 0.0

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        tests = [
            test
            for test in session.items
            if all(part in _PARTS for part in re.findall(r"S-(\w{7})", test.name))
        ]
        if (broken := _first_failure(None, tests)) is not None:
            pytest.exit(f"{tests[broken].name} fails with no mutant")
        killed = total = 0
        for path in sorted((paths.PACKAGE / "rules").glob("*.py")):
            series = _SERIES.get(path.stem, "S-")
            suite = [test for test in tests if series in test.name or "S-" not in test.name]
            for mutant in mutants(path):
                total += 1
                if (killer := _first_failure(mutant, suite)) is None:
                    print("survived:", mutant.description, flush=True)
                else:
                    killed += 1
                    suite.insert(0, suite.pop(killer))  # it may well kill the next one too
        self.share_killed = killed / total
        print(f"{killed} of {total} mutants killed: {self.share_killed:.1%}")
        return True


def main() -> int:
    plugin = Plugin()
    # The state exploration imports the rules directly, so no mutant reaches it.
    pytest.main([str(TESTS), "-qs", "--tb=no", "--ignore-glob=*every_state.py"], [plugin])
    return int(plugin.share_killed < LEAST_KILLED)


if __name__ == "__main__":
    sys.exit(main())
