"""What to say of Python that a kernel cannot have."""

import ast

_LOOP = "write a for loop"
_NO_CONTAINERS = "keep values in an Ints or a Floats, or in separate variables"
_ADVICE: dict[type[ast.AST], tuple[str, str]] = {
    ast.List: ("lists", _NO_CONTAINERS),
    ast.Tuple: ("tuples", _NO_CONTAINERS),
    ast.Set: ("sets", _NO_CONTAINERS),
    ast.Dict: ("dicts", _NO_CONTAINERS),
    ast.ListComp: ("comprehensions", _LOOP),
    ast.SetComp: ("comprehensions", _LOOP),
    ast.DictComp: ("comprehensions", _LOOP),
    ast.GeneratorExp: ("generator expressions", _LOOP),
    ast.Slice: ("slices", "loop over a range of indices"),
    ast.JoinedStr: ("text", ""),
    ast.Lambda: ("lambdas", "write a helper function with def, outside the kernel"),
    ast.FunctionDef: ("inner functions", "move it outside the kernel"),
    ast.NamedExpr: ("':='", "assign on a line of its own"),
    ast.Try: ("try", "test the condition with if"),
    ast.Raise: ("raise", "use assert"),
    ast.Global: ("global", "return a value, or update an array"),
    ast.Nonlocal: ("nonlocal", "return a value, or update an array"),
    ast.Match: ("match", "use if and elif"),
    ast.Import: ("imports", "move it to the top of the file"),
    ast.ImportFrom: ("imports", "move it to the top of the file"),
    ast.With: ("with", ""),
    ast.Delete: ("del", ""),
    ast.Yield: ("yield", "append to an Ints"),
    ast.Attribute: ("attributes", "pass the value as an argument"),
    ast.Pow: ("'**'", "multiply, or write 1 << n"),
    ast.MatMult: ("'@'", _LOOP),
    ast.In: ("'in'", "compare in a for loop"),
    ast.NotIn: ("'not in'", "compare in a for loop"),
    ast.Is: ("'is'", "use =="),
    ast.IsNot: ("'is not'", "use !="),
}
_CALLS = {
    "sum": "add in a for loop",
    "any": "loop, and break at the first that is true",
    "all": "loop, and break at the first that is false",
    "print": "store the value in an array, and print it on the host",
    "round": "write int(x + 0.5) for an x that is not negative",
    "pow": "multiply",
    "divmod": "use // and %",
    "range": "it can only follow 'for ... in'",
    "enumerate": "count in a variable of your own",
    "zip": "loop over a range of indices",
    "reversed": "give range a negative step",
}


def about(node: ast.AST) -> str:
    what, instead = _ADVICE.get(type(node), (f"this ({type(node).__name__})", ""))
    return f"a kernel cannot have {what}" + f"; {instead}" * bool(instead)


def about_call(name: str) -> str:
    instead = _CALLS.get(name, "it has min, max, abs, int, float, bool, len and your own functions")
    return f"a kernel cannot call {name}; {instead}"
