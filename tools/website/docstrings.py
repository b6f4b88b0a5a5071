"""Give mkdocstrings, which only reads the source, the docstrings that families write themselves."""

import griffe

import lindbayes as lb

EITHER = griffe.ParameterKind.positional_or_keyword


class FamilyDocstrings(griffe.Extension):
    def on_package(self, *, pkg, **_):
        for name in lb.__all__:
            if isinstance(family := getattr(lb, name), lb.Family):
                names = ("name", *family.param_names)
                parameters = (griffe.Parameter(each, kind=EITHER) for each in names)
                entry = griffe.Function(name, parameters=griffe.Parameters(*parameters))
                text = family.__doc__.replace("::\n", ":\n")
                entry.docstring = griffe.Docstring(text, parent=entry, parser="numpy")
                pkg.set_member(name, entry)
