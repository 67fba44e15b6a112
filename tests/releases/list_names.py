"""List what a program written against a release can use: `python list_names.py COMMIT`.

It writes COMMIT.txt beside itself, from the release's own source. A line is a module's path, then
each public name that the module defines, with the arguments of its functions and methods.
"""

import ast
import subprocess
import sys
from pathlib import Path


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=Path(__file__).parents[2], text=True)


def names(body, prefix=""):
    for node in body:
        if isinstance(node, ast.FunctionDef):
            arguments = [argument.arg for argument in node.args.args + node.args.kwonlyargs]
            given = ",".join(name for name in arguments if name not in ("self", "cls"))
            yield f"{prefix}{node.name}({given})"
        elif isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            yield node.name
            yield from names(node.body, f"{node.name}.")
        elif isinstance(node, ast.Assign | ast.AnnAssign) and not prefix:
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                yield from (name.id for name in ast.walk(target) if isinstance(name, ast.Name))


def is_public(name):
    last = name.partition("(")[0].rpartition(".")[2]
    return last == "__init__" or not last.startswith("_")


def lines(commit):
    for file in git("ls-tree", "-r", "--name-only", commit, "src").split():
        if file.endswith(".py"):
            module = file[4:-3].replace("/", ".").removesuffix(".__init__")
            body = ast.parse(git("show", f"{commit}:{file}")).body
            yield " ".join([module, *filter(is_public, names(body))]) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name(f"{sys.argv[1]}.txt").write_text("".join(lines(sys.argv[1])))
