"""The pages of the API reference. They list `lindbayes.__all__`, and mkdocstrings fills them in."""

from inspect import isclass, ismodule

import lindbayes as lb

PREFACE = "The examples assume `import lindbayes as lb`."
NO_CONSTRUCTOR = "\n    options: {merge_init_into_class: false, show_signature: false}"
FAMILIES = "The families"
# A name goes to the page that lists the package in which it is defined.
PACKAGES = {
    "Data": ("data", "errors"),
    "Declaring families": ("families",),
    "Frozen distributions": ("distributions",),
    "Frequentist fits": ("frequentist",),
    "Posteriors": ("bayes",),
    "Workflows": ("workflows", "storage", "report"),
}
TITLE_OF = {package: title for title, packages in PACKAGES.items() for package in packages}


def entries():
    """Give each page's entries by title, as paths in the source."""
    found = {title: [] for title in (FAMILIES, *PACKAGES)}
    for name in lb.__all__:
        value = getattr(lb, name)
        if isinstance(value, lb.Family):
            found[FAMILIES].append(f"lindbayes.{name}")
        elif ismodule(value):
            members = value.__all__
            found[f"lb.{name}"] = [f"{value.__name__}.{member}" for member in members]
        elif callable(value):
            title = TITLE_OF[value.__module__.split(".")[1]]
            options = NO_CONSTRUCTOR if is_made_by_the_library(value) else ""
            found[title].append(f"{value.__module__}.{name}{options}")
    found[FAMILIES].sort()
    return found


def is_made_by_the_library(value):
    return isclass(value) and "Parameters\n" not in value.__doc__


def contents():
    """Give each page's place by its title."""
    slugs = {title: title.removeprefix("lb.").lower().replace(" ", "-") for title in entries()}
    return {title: f"api/{slug}.md" for title, slug in slugs.items()}


def pages():
    """Give each page's Markdown by its place."""
    places = contents()
    return {
        places[title]: "\n\n".join([f"# {title}", PREFACE, *(f"::: {path}" for path in paths)])
        for title, paths in entries().items()
    }
