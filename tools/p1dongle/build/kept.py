"""Which names keep their spelling on the dongle."""

import ast

from p1dongle.build.rename import Program, is_private, members

# Names that we define, and that MicroPython or umqtt has too. A test keeps this list whole.
FOREIGN = set(
    """
    FLAGS accept acquire add append arguments channel clear close closed code commit connect const data
    decrypt delay difference discard empty encode end expected feed fill find flush form gather get
    getaddrinfo headers id idle join json key layout line listen load measure member message mode mount name
    names now offset on open options pack parse partial path phase phases ping pins platform protocol publish
    push put raw read register release remove replace run rx scan select send set setblocking settimeout share
    sleep socket source span start stat state status stop subscribe suffix text time title type uart unit
    unpack unwrap update value values version viper wake wlan write
    """.split()
)
# For main.py, which no update replaces; for `p1dongle check` and the REPL; and for the build itself.
ENTRY_POINTS = {
    "main",
    "running",
    "VERSION",
    "need",
    "keep",
    "detached",
    "describe",
    "const",
    "micropython",
    "ptr8",
    "ptr16",
    "ptr32",
}
# What docs/readings.md describes, what one looks at from the REPL, and what a script is given.
OPEN_CLASSES = {"Decoder", "Session", "Reading", "Zone", "Hub", "Queue", "Api", "Output"}


def kept_names(program: Program) -> set[str]:
    classes = [node for tree in program.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    public = OPEN_CLASSES.union(*(members(owner) for owner in classes if owner.name in OPEN_CLASSES))
    modules = {module.rpartition(".")[2] for module in program}
    return FOREIGN | ENTRY_POINTS | modules | {name for name in public if not is_private(name)}
