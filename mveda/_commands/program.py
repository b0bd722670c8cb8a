"""The user's command: its arguments at a point, and what one evaluation of it gives."""

from __future__ import annotations

import csv
import io
import json
import re
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from mveda._commands.campaign import number_or_none
from mveda._commands.declaration import Declaration, nearest

TIME = "seconds"  # the output that mveda measures
MOST_STDERR = 500  # characters in the record
# -P keeps the keeper's folder off the path of imports, and -S saves time.
KEEPER = [sys.executable, "-P" if sys.platform == "win32" else "-PS"]
KEEPER += [str(Path(__file__).with_name("keeper.py"))]


class Program:
    def __init__(self, declaration: Declaration) -> None:
        self.declaration, self.command = declaration, declaration.settings["command"]
        self.printed = [name for name in declaration.outputs if name != TIME]
        # An inner list is a group of arguments, which are left out together.
        groups = [own if isinstance(own, list) else [own] for own in self.command]
        if not all(isinstance(own, (str, int, float)) for group in groups for own in group):
            raise ValueError("command must be a list of texts, or of lists of texts")
        self._groups = [list(map(spelt, group)) for group in groups]
        names = [*declaration.variables, *declaration.parts]
        self._field = rf"\{{({'|'.join(map(re.escape, names))}|[^\W\d][\w.:!-]*)\}}"
        used = [name for group in self._groups for own in group for name in self._split(own)[1::2]]
        for name in used:
            if name not in names:
                raise ValueError(
                    f"command has {{{name}}}, which is no variable; {nearest(name, names)}. For"
                    f" braces that the program should get, write {{{{{name}}}}}"
                )
        parents = [
            name for table in declaration.variables.values() for name in table.get("when", ())
        ]
        mixtures = [declaration.parts[name][0] for name in used if name in declaration.parts]
        for name in declaration.variables:
            if name not in used + parents + mixtures:
                warnings.warn(
                    f"command has no {{{name}}}, so the program never gets it", stacklevel=1
                )

    def arguments(self, point: dict[str, Any]) -> list[str]:
        values = self.declaration.typed(point)
        parts = self.declaration.parts
        values |= {key: values[name][part] for key, (name, part) in parts.items() if name in point}
        arguments = []
        for group in self._groups:
            with suppress(KeyError):  # a variable is inactive
                arguments += [
                    "".join(spelt(values[own]) if k % 2 else own for k, own in enumerate(pieces))
                    for pieces in map(self._split, group)
                ]
        return arguments

    def _split(self, argument: str) -> list[str]:
        """Text and names in turn. Braces need doubling only where they would make a name."""
        pieces, start = [""], 0
        for found in re.finditer(self._field + r"|\{\{|\}\}" * ("{{" in argument), argument):
            pieces[-1] += argument[start : found.start()] + ("" if found[1] else found[0][0])
            pieces += [found[1], ""] if found[1] else []
            start = found.end()
        return [*pieces[:-1], pieces[-1] + argument[start:]]

    def outcome(self, report: dict[str, Any]) -> dict[str, Any]:
        """The outputs and the columns of the record, from what a keeper has reported."""
        code, seconds, outputs = report["code"], report["seconds"], {}
        status, cause = "ok", ""
        if code is None:
            limit = self.declaration.settings["evaluation_timeout"]
            status, cause = "timeout", f"it was stopped after the evaluation_timeout of {limit:g} s"
        elif code < 0:
            status, cause = "crashed", f"it was killed by signal {-code}"
        elif code > 0:
            status, cause = "error", f"its exit status was {code}"
        else:
            line = re.split("[\r\n]", report["stdout"].strip())[-1]
            outputs = self._outputs_in(line)
            outputs = {TIME: seconds} | outputs if TIME in self.declaration.outputs else outputs
            if lacking := [
                k for k in self.declaration.outputs if number_or_none(outputs.get(k)) is None
            ]:
                status = "failed"
                cause = f"its last line, {line[-200:]!r}, has no number for {', '.join(lacking)}"
        stderr = " ".join(report["stderr"][-8 * MOST_STDERR :].split())[-MOST_STDERR:]
        error = f"{cause}: {stderr}" if cause and stderr else cause or None
        return {"outputs": outputs, "status": status, "error": error, "seconds": seconds}

    def _outputs_in(self, line: str) -> dict[str, Any]:
        with suppress(ValueError):
            return {self.printed[0] if len(self.printed) == 1 else "printed": float(line)}
        with suppress(ValueError, RecursionError):
            return outputs if isinstance(outputs := json.loads(line), dict) else {}
        return {}


class Evaluation:
    """One call of the command, which begins at once."""

    def __init__(self, program: Program, point: dict[str, Any]) -> None:
        self._program, self._arguments = program, program.arguments(point)
        declaration, pipe = program.declaration, subprocess.PIPE
        # In a group of its own, the keeper gets neither Ctrl-C nor a kill of mveda's whole group.
        keeper: Any = subprocess.Popen(
            KEEPER,
            stdin=pipe,
            stdout=pipe,
            cwd=declaration.path.parent,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._keeper, timeout = keeper, declaration.settings.get("evaluation_timeout")
        task = json.dumps({"arguments": self._arguments, "timeout": timeout})
        self._keeper.stdin.write(f"{task}\n".encode())
        self._keeper.stdin.flush()

    def outcome(self) -> dict[str, Any]:
        """Wait for it. A command that cannot be started is an error, and not the point's fault."""
        with self._keeper:
            text = self._keeper.stdout.read()
        report = (
            json.loads(text) if text.endswith(b"}") else {"refusal": "it was ended from outside"}
        )
        if "refusal" in report:
            raise ValueError(f"cannot run the command {self._arguments}: {report['refusal']}")
        return self._program.outcome(report)

    def stop(self) -> None:
        self._keeper.stdin.close()


def spelt(value: Any) -> str:
    """Text as it is, a list with commas between its items, and all else as in JSON."""
    if isinstance(value, list):
        csv.writer(line := io.StringIO()).writerow(map(spelt, value))
        return line.getvalue().removesuffix("\r\n")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
